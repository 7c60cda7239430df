name: A released primary hears of a partner's user who loses the right, and of one who loses coverage
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {bob: {}, bea: {}}
steps:
  - start: {by: ann, invite: [bob, bea]}
  - expect: {joined: [ann, bob, bea]}
  - update: {user: bob, rights: []}
  - expect: {asked_to_leave: [bob], joined: [ann, bea], reasons: {bob: barred}}
  - lose: bea
  - expect: {within: 5s, asked_to_join: [bea], joined: [ann, bea]}
