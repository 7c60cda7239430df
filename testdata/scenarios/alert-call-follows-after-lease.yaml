name: A partner's call goes on following the alert after the alert's lease has run out
service: mcptt
systems:
  - id: a
    users: {vera: {rights: all}}
  - id: b
    policy: {lease: 1s}
    users: {bob: {rights: all, attributes: &m {role: [medic]}}, fred: {attributes: {role: [fire]}}}
steps:
  - alert: {by: vera, as: mayday, criteria: {attributes: *m}}
  - start: {by: bob, as: call, group_of: mayday, call_type: emergency}
  - cut: [a, b]
  - use: mayday
  - expect: {within: 8s, joined: [vera]}
  - heal: [a, b]
  - expect: {within: 6s, joined: [vera, bob]}
  - modify_criteria: {by: vera, criteria: {attributes: {role: [medic, fire]}}}
  - expect: {states: {fred: joined}}
  - expect: {in: call, joined: [vera, bob, fred]}
