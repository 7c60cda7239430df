name: A user who loses coverage is asked again, in any system, after a restart and through a cut link
systems:
  - id: a
    policy: {release_when: [initiator_left, one_left]}
    users: {ann: {rights: all}, amy: {}}
  - id: b
    users: {bob: {}}
steps:
  - start: {by: ann, invite: [amy, bob]}
  - expect: {joined: [ann, amy, bob]}
  - restart: a
  - restart: b
  - update: {user: amy, answers: silent}
  - update: {user: bob, answers: silent}
  - lose: amy
  - lose: bob
  - expect: {asked_to_join: [amy, bob], joined: [ann], session: active, told: {ann: {list: [ann]}}}
  - update: {user: amy, answers: accept}
  - update: {user: bob, answers: accept}
  - expect: {joined: [ann, amy, bob]}
  - lose: ann
  - expect: {within: 3s, session: active, joined: [ann, amy, bob]}
  - cut: [a, b]
  - lose: bob
  - heal: [a, b]
  - expect: {within: 3s, asked_to_join: [bob], joined: [ann, amy, bob]}
