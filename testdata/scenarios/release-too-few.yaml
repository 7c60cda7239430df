name: A session ends when it falls below a minimum that it had reached
systems:
  - id: a
    policy: {min_participants: 3}
    users:
      c1: {rights: all}
      c2: {}
  - id: b
    users:
      c3: {}
      ringing: {answers: silent}
steps:
  - start: {by: c1, invite: [c2]}
  - expect: {session: active}
  - modify_participants: {by: c1, add: [c3, ringing]}
  - leave: c3
  - expect: {session: active, joined: [c1, c2]}
  - update: {user: ringing, answers: decline}
  - expect: {session: released, release_reason: too_few, released: [c1, c2]}
