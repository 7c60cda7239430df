name: A partner lets go when its lease runs out, and starts over when the primary returns
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    policy: {lease: 2s}
    users:
      c2: {attributes: {role: [medic]}}
      named: {}
      removed: {attributes: {role: [medic]}}
      later: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - modify_participants: {by: c1, add: [named], remove: [removed]}
  - expect: {joined: [c1, c2, named]}
  - cut: [a, b]
  - expect: {within: 10s, released: [c2, named], joined: [c1], determining: [a], session: active}
  - update: {user: later, attributes: {role: [medic]}}
  - heal: [a, b]
  - expect: {within: 10s, asked_to_join: [c2, named, later], joined: [c1, c2, named, later], determining: [a, b]}
