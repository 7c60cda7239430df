name: A partner takes a stolen radio out of a call and an alert while the link is cut
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {bob: {attributes: &medic {role: [medic]}}, bea: {}}
steps:
  - alert: {by: ann, as: mayday, criteria: {attributes: *medic}}
  - start: {by: ann, invite: [bob, bea]}
  - cut: [a, b]
  - update: {user: bob, rights: []}
  - update: {user: bea, rights: []}
  - expect: {joined: [ann]}
  - expect: {in: mayday, joined: [ann]}
  - update: {user: bea, rights: [participate]}
  - restart: b
  - heal: [a, b]
  - expect: {within: 3s, joined: [ann, bea], obstacles: {bob: no_right, bea: none}}
  - update: {user: bob, rights: [participate]}
  - expect: {joined: [ann, bob, bea]}
  - expect: {in: mayday, joined: [ann, bob]}
