name: A partner's user with no right is barred, and is asked when added again with the right
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {bob: {rights: []}, bea: {}}
steps:
  - start: {by: ann, invite: [bob, bea]}
  - expect: {asked_to_join: [bea], joined: [ann, bea], reasons: {bob: barred}, response: {not_reached: [bob]}}
  - update: {user: bob, rights: [participate]}
  - modify_participants: {by: ann, add: [bob]}
  - expect: {result: ok, asked_to_join: [bob], joined: [ann, bea, bob]}
