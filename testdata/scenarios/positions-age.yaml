name: A user who falls silent while others report is in no area
only_evaluator: gateway
systems:
  - id: a
    policy: {position_max_age: 2s}
    users:
      c1: {rights: all}
      quiet: {}
      other: {}
steps:
  - start: {by: c1, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - update: {user: quiet, at: [47.59, 7.59]}
  - expect: {joined: [c1, quiet]}
  - wait: 1s
  - update: {user: other, at: [47.70, 7.59]}
  - wait: 1s
  - update: {user: other, at: [47.71, 7.59]}
  - expect: {within: 10s, asked_to_leave: [quiet], joined: [c1]}
  - update: {user: quiet, at: [47.59, 7.59]}
  - expect: {asked_to_join: [quiet]}
