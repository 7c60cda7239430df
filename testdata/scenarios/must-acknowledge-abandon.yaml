name: Under the policy abandon, a required user's silence or refusal ends the session
systems:
  - id: a
    policy: {acknowledge_timeout: 1s, unacknowledged: abandon}
    users:
      c1: {rights: all}
      c2: {}
  - id: b
    users:
      required: {answers: silent}
      unwilling: {answers: decline}
steps:
  - start: {by: c1, invite: [c2, required], must_acknowledge: [required]}
  - expect:
      within: 10s
      session: released
      release_reason: unacknowledged
      response: {established: false, unacknowledged: [required]}
      released: [c1, c2, required]
      joined: []
  - start: {by: c1, invite: [c2, unwilling], must_acknowledge: [unwilling]}
  - expect: {within: 10s, session: released, response: {established: false, unacknowledged: [unwilling]}, joined: []}
