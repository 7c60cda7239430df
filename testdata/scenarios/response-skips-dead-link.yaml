name: The session response does not wait for a link that is known to be down, unless a required user is behind it
systems:
  - id: a
    policy: {partner_timeout: 1h, acknowledge_timeout: 1h}
    users: {ann: {rights: all}, amy: {attributes: &medic {role: [medic]}}}
  - id: b
    users: {bob: {attributes: *medic}}
steps:
  - start: {by: ann, invite: [bob]}
  - stop: b
  - expect: {within: 5s, stale: [b]}
  - start: {by: ann, as: required, invite: [amy, bob], must_acknowledge: [bob]}
  - start: {by: ann, invite: [amy, bob]}
  - expect: {within: 3s, response: {established: true, reached: [amy], obstacles: {bob: link_down}}}
  - start: {by: ann, criteria: {attributes: *medic}}
  - expect: {within: 3s, response: {established: true, reached: [amy], results: {a: {matches: 1}, b: {pending: true}}}}
  - start: {by: ann, invite: [bob]}
  - expect: {within: 3s, session: active, response: {established: false, obstacles: {bob: link_down}}}
  - expect: {in: required, responded: false}
  - resume: b
  - expect: {joined: [ann, bob]}
  - expect: {in: required, response: {established: true, reached: [amy, bob]}}
