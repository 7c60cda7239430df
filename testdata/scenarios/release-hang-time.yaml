name: Media keeps a session alive, and the hang time ends it
systems:
  - id: a
    policy: {hang_time: 1500ms}
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {}
steps:
  - start: {by: c1, invite: [c2]}
  - media: 2s
  - expect: {session: active, joined: [c1, c2]}
  - expect: {within: 10s, session: released, release_reason: hang_time, released: [c1, c2]}
