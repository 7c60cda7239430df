name: A partner that lost its store is brought up to date, and nobody drops out
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {attributes: {role: [medic]}}
      named: {}
      removed: {attributes: {role: [medic]}}
      later: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - modify_participants: {by: c1, add: [named], remove: [removed]}
  - expect: {joined: [c1, c2, named]}
  - wipe: b
  - expect: {asked_to_leave: [], released: [], joined: [c1, c2, named], determining: [a, b]}
  - update: {user: later, attributes: {role: [medic]}}
  - update: {user: c2, attributes: {}}
  - expect: {asked_to_join: [later], asked_to_leave: [c2], joined: [c1, named, later]}
