name: Removing someone who is not in leaves the mark, and the initiator cannot be removed
systems:
  - id: a
    users:
      c1: {rights: all}
      deputy: {rights: all}
  - id: b
    users:
      later: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - modify_participants: {by: deputy, remove: [later]}
  - expect: {result: ok, asked_to_leave: [], reasons: {later: manually_removed}}
  - update: {user: later, attributes: {role: [medic]}}
  - expect: {asked_to_join: [], joined: [c1]}
  - modify_participants: {by: deputy, add: [later], remove: [c1]}
  - expect: {result: partial, refused: [c1], joined: [c1, later]}
  - modify_participants: {by: deputy, remove: [later]}
  - expect: {result: ok, asked_to_leave: [later], joined: [c1]}
