name: A user who declined or left is asked again only after a new match or a manual add
systems:
  - id: a
    policy: {invite_timeout: 5s, reinvite_interval: 100ms}
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}, answers: decline}
  - id: b
    users:
      c3: {attributes: {role: [medic]}, answers: decline}
      c4: {attributes: {role: [medic]}}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - leave: c4
  - expect: {asked_to_join: [c2, c3, c4], joined: [c1]}
  - update: {user: c2, answers: accept}
  - update: {user: c3, answers: accept}
  - modify_criteria: {by: c1, criteria: {attributes: {role: [medic, fire]}}}
  - wait: 300ms
  - expect: {asked_to_join: [], joined: [c1]}
  - modify_participants: {by: c1, add: [c2]}
  - update: {user: c3, attributes: {}}
  - update: {user: c3, attributes: {role: [fire]}}
  - update: {user: c4, attributes: {}}
  - update: {user: c4, attributes: {role: [fire]}}
  - expect: {asked_to_join: [c2, c3, c4], asked_to_leave: [], joined: [c1, c2, c3, c4]}
