name: A call that stops following its alert keeps the users of a partner that refuses its own criteria
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {attributes: [role]}}
    users: {bea: {attributes: {role: [medic]}}}
steps:
  - alert: {by: ann, as: mayday, criteria: {attributes: {role: [medic]}}}
  - start: {by: ann, group_of: mayday}
  - expect: {joined: [ann, bea]}
  - modify_criteria: {by: ann, criteria: {attributes: {shift: [day]}}}
  - expect: {result: partial, joined: [ann, bea]}
