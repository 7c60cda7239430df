name: A partner's user who comes to match while the primary has no room is shown, and called when another leaves
systems:
  - id: a
    partners: {b: {max_matches: 1}}
    users: {ann: {rights: all}}
  - id: b
    users:
      bob: {attributes: {role: [medic]}}
      bea: {attributes: {role: [cook]}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann, bob]}
  - update: {user: bea, attributes: {role: [medic]}}
  - expect: {joined: [ann, bob], results: {b: {result: limit_exceeded}}}
  - restart: a
  - update: {user: bob, attributes: {role: [cook]}}
  - expect: {within: 15s, joined: [ann, bea], results: {b: {result: ok, matches: 1}}}
