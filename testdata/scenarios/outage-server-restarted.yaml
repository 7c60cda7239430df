name: Users whom a crashed server has lost are asked again, and those who declined are not
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {attributes: {role: [medic]}}
      decliner: {attributes: {role: [medic]}, answers: decline}
      later: {}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [c1, c2]}
  - restart_server: b
  - expect: {within: 10s, asked_to_join: [c2], joined: [c1, c2]}
  - update: {user: later, attributes: {role: [medic]}}
  - expect: {joined: [c1, c2, later]}
