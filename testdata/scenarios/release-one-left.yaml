name: A session ends when one is left, but not while its initiator waits for the first match
systems:
  - id: a
    policy: {release_when: [one_left]}
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect: {session: active, joined: [c1]}
  - update: {user: c2, attributes: {role: [medic]}}
  - expect: {session: active, joined: [c1, c2]}
  - leave: c2
  - expect: {session: released, release_reason: one_left, released: [c1]}
