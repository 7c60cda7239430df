name: An unmarked removal in a call lapses with the answer to its alert's new criteria
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}, amy: {attributes: &m {role: [medic]}}}
steps:
  - alert: {by: ann, as: mayday, criteria: {attributes: *m}}
  - start: {by: ann, as: call, group_of: mayday}
  - modify_participants: {by: ann, remove: [{user: amy, manually_remove: false}]}
  - use: mayday
  - modify_criteria: {by: ann, criteria: {attributes: {role: [medic, fire]}}}
  - expect: {in: call, joined: [ann, amy]}
