name: A request that a partner refuses for its limit of sessions is shown, and repeated until there is room
systems:
  - id: a
    policy: {acknowledge_timeout: 500ms}
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {max_sessions: 1}}
    users: {bob: {attributes: {role: [medic]}}}
steps:
  - start: {by: ann, as: first, invite: [bob]}
  - start: {by: ann, as: list, invite: [bob]}
  - expect:
      within: 3s
      joined: [ann]
      obstacles: {bob: system_busy}
      results: {b: {result: limit_exceeded}}
      response: {obstacles: {bob: system_busy}, results: {b: {result: limit_exceeded}}}
  - restart: a
  - use: first
  - release: {by: ann}
  - expect: {in: list, within: 5s, joined: [ann, bob], obstacles: {bob: none}, results: {b: {result: ok}}}
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann], no_match: false, results: {b: {result: limit_exceeded}}}
  - reload: {system: b, partners: {a: {max_sessions: 2}}}
  - expect: {within: 5s, joined: [ann, bob], results: {b: {result: ok, matches: 1}}}
