name: A session that follows an alert outlives the change of all its members
systems:
  - id: a
    policy: {release_when: [one_left]}
    users: {ann: {rights: all}, amy: {attributes: {role: [medic]}}}
  - id: b
    users: {bob: {attributes: {role: [fire]}}}
steps:
  - alert: {by: ann, as: al, criteria: {attributes: {role: [medic]}}}
  - start: {by: ann, as: call, group_of: al}
  - expect: {joined: [ann, amy]}
  - use: al
  - modify_criteria: {by: ann, criteria: {attributes: {role: [fire]}}}
  - use: call
  - expect: {session: active, joined: [ann, bob]}
