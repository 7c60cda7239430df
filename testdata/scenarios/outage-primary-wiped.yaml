name: When the primary has lost its store, everybody is released
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}}
  - id: b
    users:
      c3: {attributes: {role: [medic]}}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [c1, c2, c3]}
  - wipe: a
  - expect: {within: 10s, released: [c1, c2, c3], joined: [], determining: []}
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect: {result: ok, joined: [c1, c2, c3]}
