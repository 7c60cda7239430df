name: Silence is no refusal, so the user is asked again, by the primary's timeout
systems:
  - id: a
    policy: {invite_timeout: 300ms, reinvite_interval: 4s}
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}, answers: silent}
  - id: b
    policy: {invite_timeout: 1h, reinvite_interval: 1h}
    users:
      c3: {attributes: {role: [medic]}, answers: silent}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect: {within: 10s, asked_to_join: [c2, c3], states: {c2: silent, c3: silent}, reasons: {c3: matches}, joined: [c1]}
  - expect: {within: 15s, asked_to_join: [c2, c3], joined: [c1]}
  - update: {user: c2, answers: accept}
  - update: {user: c3, answers: accept}
  - expect: {joined: [c1, c2, c3]}
