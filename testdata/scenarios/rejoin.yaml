name: A rejoin needs the user to belong, and a free place
systems:
  - id: a
    policy: {max_participants: 2}
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}}
      stranger: {}
  - id: b
    users:
      c3: {attributes: {role: [medic]}}
      c4: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - rejoin: stranger
  - expect: {result: not_allowed_to_participate}
  - leave: c3
  - update: {user: c4, attributes: {role: [medic]}}
  - rejoin: c3
  - expect: {result: too_many_participants, joined: [c1, c2, c4], reasons: {c3: left}}
  - leave: c4
  - update: {user: c4, attributes: {}}
  - rejoin: c4
  - expect: {result: not_allowed_to_participate}
  - rejoin: c3
  - expect: {result: ok, asked_to_join: [], joined: [c1, c2, c3]}
  - leave: c2
  - modify_participants: {by: c1, remove: [c2]}
  - rejoin: c2
  - expect: {result: not_allowed_to_participate}
  - leave: c1
  - rejoin: c1
  - expect: {result: ok, asked_to_join: [], joined: [c1, c3], reasons: {c1: initiator}}
  - release: {by: c1}
  - rejoin: c3
  - expect: {result: unknown_session, joined: []}
