name: A partner's removal outlasts its lease, and a loss of coverage outlasts a detached server
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    policy: {lease: 1s}
    users: {bob: {}, bea: {}}
steps:
  - start: {by: ann, invite: [bob, bea]}
  - cut: [a, b]
  - modify_participants: {at: b, remove: [bob]}
  - expect: {within: 8s, joined: [ann]}
  - heal: [a, b]
  - expect: {within: 8s, joined: [ann, bea], obstacles: {bob: removed_at_home}}
  - detach: b
  - lose: bea
  - attach: b
  - expect: {within: 3s, joined: [ann, bea], asked_to_join: [bea]}
