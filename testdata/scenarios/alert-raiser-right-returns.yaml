name: The raiser whose right comes back needs no place
service: mcptt
systems:
  - id: a
    partners: {b: {max_participants: 1}}
    users: {vera: {rights: all}, amy: {attributes: &m {role: [medic]}}, al: {attributes: *m}}
  - id: b
    users: {bob: {rights: all, attributes: *m}}
steps:
  - alert: {by: vera, as: mayday, criteria: {attributes: *m}}
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {states: {vera: joined}}
  - update: {user: vera, rights: [alert]}
  - update: {user: vera, rights: all}
  - expect: {states: {vera: joined}}
