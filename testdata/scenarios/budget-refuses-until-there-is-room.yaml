name: A routine session past a partner's budget shows the limit and is served when there is room, and an emergency has a reserve
systems:
  - id: a
    policy: {acknowledge_timeout: 500ms}
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {max_matches: 3}}
    users:
      bob: {attributes: {role: [medic]}}
      bea: {attributes: {role: [medic]}}
steps:
  - start: {by: ann, as: first, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann, bob, bea]}
  - start: {by: ann, as: second, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann], no_match: false, results: {b: {result: limit_exceeded}}}
  - start: {by: ann, as: sos, call_type: emergency, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann, bob, bea], results: {b: {result: ok, matches: 2}}}
  - restart: b
  - release: {by: ann}
  - use: first
  - release: {by: ann}
  - expect: {in: second, within: 15s, joined: [ann, bob, bea], results: {b: {result: ok, matches: 2}}}
