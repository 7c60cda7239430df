name: The hang time starts with the session response
systems:
  - id: a
    policy: {hang_time: 1s, acknowledge_timeout: 1h}
    users: {ann: {rights: all}}
  - id: b
    users: {bob: {answers: silent}}
steps:
  - start: {by: ann, invite: [bob]}
  - wait: 1500ms
  - update: {user: bob, answers: accept}
  - expect: {responded: true, session: active}
  - expect: {within: 5s, release_reason: hang_time}
