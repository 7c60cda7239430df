name: A call on an alert, from any system, reaches those whom the alert kept when it was shrunk
service: mcptt
systems:
  - id: a
    policy: {max_area_km2: 30}
    users: {ann: {rights: all}, amy: {at: &rim [47.608, 7.59]}}
  - id: b
    users: {bob: {rights: all, at: [47.59, 7.59]}, bea: {at: *rim}}
steps:
  - alert: {by: ann, as: mayday, criteria: {areas: [&scene {circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - modify_criteria: {by: ann, criteria: {areas: [*scene, {circle: {latitude: 47.9, longitude: 7.59, radius_meters: 6000}}]}}
  - expect: {joined: [ann, amy, bob, bea]}
  - start: {by: ann, group_of: mayday}
  - expect: {joined: [ann, amy, bob, bea]}
  - start: {by: bob, group_of: mayday}
  - expect: {joined: [ann, amy, bob, bea]}
