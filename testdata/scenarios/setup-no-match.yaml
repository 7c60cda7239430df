name: A session with no match stays open, says so, and takes in later matches
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect:
      result: ok
      session: active
      no_match: true
      joined: [c1]
      response: {established: true, reached: [], results: {a: {matches: 0}, b: {matches: 0, pending: false}}}
  - update: {user: c2, attributes: {role: [medic]}}
  - expect: {no_match: false, joined: [c1, c2], invitations: {c2: {reason: matches}}}
