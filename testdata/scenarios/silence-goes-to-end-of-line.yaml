name: A silent user's place goes to the next in line, under the primary's limit and under a partner's
systems:
  - id: a
    policy: {max_participants: 2, invite_timeout: 1s, reinvite_interval: 1h}
    users: {ann: {rights: all}, amy: {}, abe: {}}
  - id: b
    partners: {a: {max_participants: 1}}
    users: {off: {attributes: &medic {role: [medic]}, answers: silent}, bob: {}}
  - id: c
    users: {mute: {answers: silent}}
steps:
  - start: {by: ann, criteria: {attributes: *medic}}
  - expect: {within: 5s, states: {off: silent}}
  - update: {user: bob, attributes: *medic}
  - expect: {within: 3s, joined: [ann, bob], waiting: [off], leave_reasons: {off: no_place}}
  - update: {user: mute, attributes: *medic}
  - update: {user: amy, attributes: *medic}
  - expect: {within: 5s, joined: [ann, bob, amy], waiting: [off, mute], obstacles: {mute: session_full}}
  - update: {user: abe, attributes: *medic}
  - update: {user: mute, answers: accept}
  - restart: a
  - leave: amy
  - expect: {joined: [ann, bob, mute], waiting: [off, abe]}
