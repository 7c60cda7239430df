name: The initiator's profile outranks the policy on a required user who does not acknowledge
systems:
  - id: a
    policy: {acknowledge_timeout: 300ms, unacknowledged: proceed}
    users: {ann: {rights: all, unacknowledged: abandon}, off: {answers: silent}}
  - id: b
    policy: {acknowledge_timeout: 300ms, unacknowledged: abandon}
    users: {bob: {rights: all, unacknowledged: proceed}}
steps:
  - restart: a
  - start: {by: ann, invite: [off, bob], must_acknowledge: [off]}
  - expect: {within: 5s, session: released, response: {established: false, unacknowledged: [off]}}
  - start: {by: bob, invite: [off, ann], must_acknowledge: [off]}
  - expect: {within: 5s, session: active, response: {established: true, unacknowledged: [off]}}
  - update: {user: bob, unacknowledged: none}
  - start: {by: bob, invite: [off, ann], must_acknowledge: [off]}
  - expect: {within: 5s, session: released, response: {established: false}}
