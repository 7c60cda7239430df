name: A partner that refused an alert's new criteria can still call all who were alerted
service: mcptt
systems:
  - id: a
    users: {victim: {rights: [participate, alert]}, amy: {at: [47.65, 7.65]}}
  - id: b
    policy: {max_area_km2: 100}
    users: {bob: {rights: all, at: [47.59, 7.59]}, bea: {at: [47.59, 7.59]}}
steps:
  - alert: {by: victim, as: mayday, criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[7.57, 47.57], [7.61, 47.57], [7.61, 47.61], [7.57, 47.61], [7.57, 47.57]]]}}]}}
  - modify_criteria: {criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[7.5, 47.5], [7.7, 47.5], [7.7, 47.7], [7.5, 47.7], [7.5, 47.5]]]}}]}}
  - expect: {result: partial, joined: [victim, amy, bob, bea]}
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {result: ok, joined: [bob, victim, bea, amy]}
