name: While nobody reports no position ages, not even one that was getting old
only_evaluator: gateway
systems:
  - id: a
    policy: {position_max_age: 2s}
    users: {disp: {rights: all}, ann: {}, bob: {}}
steps:
  - start: {by: disp, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - update: {user: ann, at: [47.59, 7.59]}
  - wait: 300ms
  - update: {user: bob, at: [47.59, 7.59]}
  - wait: 2500ms
  - expect: {asked_to_leave: [], joined: [disp, ann, bob]}
  - update: {user: bob, at: [47.591, 7.59]}
  - expect: {asked_to_leave: [], joined: [disp, ann, bob]}
