name: A released primary hears of a withdrawn right, of lost coverage and of withdrawn trust at a partner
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
  - reload: {system: b, partners: {a: {accept_sessions: false}}}
  - expect: {asked_to_leave: [bea], joined: [ann], reasons: {bea: barred}}
