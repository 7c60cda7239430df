name: A smaller size limit binds new criteria only, also after the lease has run out
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    policy: {lease: 1s}
    users: {bob: {at: [47.59, 7.59]}, ben: {at: [40, 7]}}
steps:
  - start: {by: ann, call_type: emergency, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 30000}}]}}
  - reload: {system: b, policy: {max_area_km2: 10}}
  - cut: [a, b]
  - expect: {within: 8s, joined: [ann]}
  - heal: [a, b]
  - expect: {within: 6s, joined: [ann, bob]}
  - update: {user: ben, at: [47.69, 7.59]}
  - expect: {joined: [ann, bob, ben]}
