name: The limit counts those who are asked, removals count first, and the surplus is refused by name
systems:
  - id: a
    policy: {max_participants: 2}
    users:
      c1: {rights: all}
      c2: {}
      ringing: {answers: silent}
  - id: b
    users:
      c3: {}
      c4: {}
      c5: {}
steps:
  - start: {by: c1, invite: [c2, ringing]}
  - expect: {result: ok, joined: [c1, c2]}
  - modify_participants: {by: c1, add: [c3, c4], remove: [c2]}
  - expect:
      result: partial
      refused: [c4]
      refused_for: {c4: {reason: too_many_participants}}
      asked_to_join: [c3]
      joined: [c1, c3]
      waiting: []
  - modify_criteria: {by: c1, criteria: {attributes: {role: [medic]}}}
  - update: {user: c5, attributes: {role: [medic]}}
  - update: {user: c4, attributes: {role: [medic]}}
  - expect: {asked_to_join: [], waiting: [c4, c5]}
  # Who stops matching while waiting hears nothing, and goes to the back of the line.
  - update: {user: c5, attributes: {}}
  - update: {user: c5, attributes: {role: [medic]}}
  - update: {user: ringing, answers: decline}
  - expect: {asked_to_join: [c4], asked_to_leave: [], waiting: [c5]}
