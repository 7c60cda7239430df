name: A user whose removal is undone waits, as pending, if the place has gone to another
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {max_participants: 1}}
    users: {bob: {}, bea: {}}
steps:
  - start: {by: ann, invite: [bob, bea]}
  - modify_participants: {at: b, remove: [bob]}
  - expect: {joined: [ann, bea]}
  - modify_participants: {at: b, add: [bob]}
  - expect: {joined: [ann, bea], waiting: [bob], result: partial}
  - leave: bea
  - expect: {joined: [ann, bob]}
