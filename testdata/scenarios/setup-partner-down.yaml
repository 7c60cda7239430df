name: A partner that is down fails no set-up, and its users come in when it returns
systems:
  - id: a
    policy: {partner_timeout: 300ms, acknowledge_timeout: 500ms}
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}}
  - id: b
    users:
      c3: {attributes: {role: [medic]}}
steps:
  - stop: b
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect:
      within: 10s
      result: ok
      joined: [c1, c2]
      stale: [b]
      response: {established: true, reached: [c2], systems: [a], results: {b: {pending: true}}}
  - resume: b
  - expect: {asked_to_join: [c3], joined: [c1, c2, c3], stale: [], results: {b: {pending: false, matches: 1}}}
