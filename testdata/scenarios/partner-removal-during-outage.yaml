name: A partner removes its own users, and undoes that, while the link is cut
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    policy: {partner_timeout: 300ms}
    users: {bob: {}, bea: {}}
steps:
  - start: {by: ann, invite: [bob, bea]}
  - expect: {joined: [ann, bob, bea]}
  - cut: [a, b]
  - modify_participants: {at: b, remove: [bob, bea]}
  - expect: {result: ok, asked_to_leave: [bob, bea], joined: [ann]}
  - restart: b
  - modify_participants: {at: b, add: [bea]}
  - expect: {refused: [], asked_to_join: [bea], joined: [ann, bea]}
  - heal: [a, b]
  - expect: {asked_to_join: [], asked_to_leave: [], joined: [ann, bea], obstacles: {bob: removed_at_home, bea: none}}
  - cut: [a, b]
  - modify_participants: {at: b, add: [bob]}
  - expect: {refused: [], asked_to_join: [bob], joined: [ann, bea, bob]}
  - heal: [a, b]
  - expect: {asked_to_join: [], asked_to_leave: [], joined: [ann, bea, bob], obstacles: {bob: none}}
