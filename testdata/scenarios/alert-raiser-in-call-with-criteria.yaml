name: The raiser needs no place in another system's call, also once that has criteria of its own
service: mcptt
systems:
  - id: a
    partners: {b: {max_participants: 1}}
    users: {vera: {rights: all}, amy: {attributes: &m {role: [medic]}}}
  - id: b
    users: {bob: {rights: all, attributes: *m}}
steps:
  - alert: {by: vera, as: mayday, criteria: {attributes: *m}}
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {joined: [vera, bob, amy]}
  - modify_criteria: {by: bob, criteria: {attributes: {role: [medic, nurse]}}}
  - lose: vera
  - expect: {joined: [vera, bob, amy]}
