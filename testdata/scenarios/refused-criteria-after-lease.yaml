name: After its lease has run out, a partner still goes on under the version that it accepted
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    policy: {lease: 1s}
    partners: {a: {attributes: [role]}}
    users: {bob: {attributes: &m {role: [medic]}}, ben: {}}
steps:
  - start: {by: ann, call_type: emergency, criteria: {attributes: *m}}
  - modify_criteria: {by: ann, criteria: {attributes: {role: [medic], station: [north]}}}
  - expect: {result: partial, joined: [ann, bob]}
  - cut: [a, b]
  - expect: {within: 8s, joined: [ann]}
  - heal: [a, b]
  - expect: {within: 6s, joined: [ann, bob]}
  - update: {user: ben, attributes: *m}
  - expect: {joined: [ann, bob, ben], results: {b: {accepted_version: 1}}}
