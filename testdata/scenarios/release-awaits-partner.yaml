name: A session is not released for want of users while a partner has yet to answer
systems:
  - id: a
    users: {ann: {rights: all}, amy: {attributes: {role: [medic]}}}
  - id: b
    users: {bob: {attributes: {role: [fire]}}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - leave: ann
  - modify_criteria: {criteria: {attributes: {role: [fire]}}}
  - expect: {session: active, joined: [bob]}
