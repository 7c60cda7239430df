name: Under the policy proceed, a session goes on without a required user
systems:
  - id: a
    policy: {acknowledge_timeout: 1s, unacknowledged: proceed}
    users:
      c1: {rights: all}
      c2: {}
  - id: b
    users:
      required: {answers: silent}
steps:
  - start: {by: c1, invite: [c2, required], must_acknowledge: [required]}
  - expect:
      within: 10s
      session: active
      response: {established: true, reached: [c2], not_reached: [required], unacknowledged: [required]}
  - update: {user: required, answers: accept}
  - expect: {asked_to_join: [], joined: [c1, c2, required]}
