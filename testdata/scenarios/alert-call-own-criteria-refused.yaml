name: A partner that refuses a call's first criteria of its own goes on under those of the alert
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {attributes: [role]}}
    users: {bob: {attributes: &m {role: [medic]}}, ben: {}}
steps:
  - alert: {by: ann, as: mayday, criteria: {attributes: *m}}
  - start: {by: ann, call_type: emergency, group_of: mayday}
  - modify_criteria: {by: ann, criteria: {attributes: {role: [medic], station: [north]}}}
  - expect: {result: partial, joined: [ann, bob]}
  - update: {user: ben, attributes: *m}
  - expect: {joined: [ann, bob, ben]}
