name: An invitation is withdrawn from a user who no longer belongs, and a late acceptance undone
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}, answers: silent}
  - id: b
    users:
      c3: {attributes: {role: [medic]}, answers: silent}
      c4: {attributes: {role: [medic]}, answers: silent}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - update: {user: c2, attributes: {}}
  - update: {user: c2, answers: accept}
  - expect: {asked_to_leave: [c2], joined: [c1]}
  - cut: [a, b]
  - modify_participants: {by: c1, remove: [c3]}
  - update: {user: c3, answers: accept}
  - expect: {joined: [c1, c3]}
  - heal: [a, b]
  - expect: {asked_to_leave: [c3], joined: [c1]}
  - release: {by: c1}
  - expect: {released: [c4]}
