name: A wiped partner bars nobody for want of a profile
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    policy: {default_rights: []}
    users:
      bob: {rights: [participate], attributes: {role: [medic]}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann, bob]}
  - detach: b
  - wipe: b
  - wait: 500ms
  - attach: b
  - expect: {within: 10s, joined: [ann, bob], asked_to_leave: [], reasons: {bob: matches}}
