name: Changes that cross on a cut link leave a user out whom either side wants out
systems:
  - id: a
    policy: {partner_timeout: 200ms}
    users: {ann: {rights: all}}
  - id: b
    policy: {partner_timeout: 200ms}
    users: {bob: {}, bea: {}, ben: {}}
steps:
  - start: {by: ann, invite: [bob, bea]}
  - cut: [a, b]
  - modify_participants: {at: b, remove: [bob, bea, ben]}
  - modify_participants: {by: ann, remove: [bob, bea]}
  - modify_participants: {by: ann, add: [bea, ben]}
  - expect: {reply: {outcome: success}}
  - modify_participants: {at: b, add: [bob]}
  - heal: [a, b]
  - expect: {within: 3s, joined: [ann], obstacles: {bea: removed_at_home, ben: removed_at_home}, reasons: {bob: manually_removed}}
  - modify_participants: {at: b, add: [bea, ben]}
  - expect: {result: ok, joined: [ann, bea, ben]}
