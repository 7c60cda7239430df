name: Only the primary's policy releases a session when its initiator leaves
systems:
  - id: a
    policy: {release_when: [initiator_left]}
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {rights: all}
steps:
  - start: {by: c2, invite: [c1]}
  - leave: c2
  - expect: {session: active, joined: [c1]}
  - start: {by: c1, invite: [c2]}
  - leave: c1
  - expect: {session: released, release_reason: initiator_left, released: [c2]}
