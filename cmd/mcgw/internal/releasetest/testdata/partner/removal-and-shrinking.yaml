name: A released partner's users are not taken out by shrinking, and are not said to have left before they have
systems:
  - id: a
    policy: {max_area_km2: 30}
    users: {ann: {rights: all}}
  - id: b
    users: {boss: {rights: all, at: [47.59, 7.59]}, bob: {at: [47.608, 7.59]}}
steps:
  - start: {by: ann, criteria: {areas: [&scene {circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - expect: {joined: [ann, boss, bob]}
  - modify_criteria: {by: ann, criteria: {areas: [*scene, {circle: {latitude: 47.9, longitude: 7.59, radius_meters: 6000}}]}}
  - expect: {asked_to_leave: [], joined: [ann, boss, bob]}
  - modify_participants: {by: boss, remove: [bob]}
  - expect: {result: not_authorized}
  - stop: b
  - modify_participants: {by: ann, remove: [bob]}
  - expect: {pending: {bob: link_down}, told: {ann: {left: []}}}
  - resume: b
  - expect: {joined: [ann, boss], told: {ann: {left: [bob]}}}
