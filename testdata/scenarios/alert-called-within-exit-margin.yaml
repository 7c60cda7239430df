name: A call on another system's alert reaches those who are alerted and within the exit margin
only_evaluator: gateway
systems:
  - id: a
    policy: {exit_margin: 500}
    users: {victim: {rights: [participate, alert]}, amy: {at: [47.59, 7.59]}}
  - id: b
    policy: {exit_margin: 500}
    users: {bob: {rights: all, at: [47.59, 7.59]}, bea: {at: [47.59, 7.59]}}
steps:
  - alert: {by: victim, as: mayday, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - update: {user: amy, at: [47.601, 7.59]}
  - update: {user: bea, at: [47.601, 7.59]}
  - expect: {joined: [victim, amy, bob, bea]}
  - start: {by: bob, group_of: mayday}
  - expect: {joined: [victim, amy, bob, bea]}
