name: A silent user who loses the right is not rung again, and default rights count as much as a profile's
systems:
  - id: a
    policy: {invite_timeout: 200ms, reinvite_interval: 300ms}
    users: {ann: {rights: all}, amy: {answers: silent}, abe: {}}
  - id: b
    users: {bob: {answers: silent}, bea: {}}
steps:
  - start: {by: ann, invite: [amy, abe, bob, bea]}
  - reload: {system: a, policy: {default_rights: []}}
  - reload: {system: b, policy: {default_rights: []}}
  - expect: {joined: [ann], obstacles: {amy: no_right, abe: no_right, bob: no_right, bea: no_right}}
  - update: {user: amy, answers: accept}
  - update: {user: bob, answers: accept}
  - wait: 700ms
  - expect: {asked_to_join: [], joined: [ann]}
  - reload: {system: a, policy: {default_rights: [participate]}}
  - reload: {system: b, policy: {default_rights: [participate]}}
  - expect: {joined: [ann, amy, abe, bob, bea]}
