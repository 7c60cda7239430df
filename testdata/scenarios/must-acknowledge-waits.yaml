name: The session response waits for a required user
systems:
  - id: a
    policy: {acknowledge_timeout: 1m, unacknowledged: abandon}
    users:
      c1: {rights: all}
      c2: {}
  - id: b
    users:
      required: {answers: silent}
steps:
  - start: {by: c1, invite: [c2, required], must_acknowledge: [required]}
  - expect: {result: ok, responded: false, joined: [c1, c2], states: {required: asked}}
  - update: {user: required, answers: accept}
  - expect: {response: {established: true, reached: [c2, required], unacknowledged: []}, joined: [c1, c2, required]}
