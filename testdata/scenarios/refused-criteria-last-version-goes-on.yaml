name: A system that refuses new criteria goes on under the last that it accepted, until it can accept them
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    policy: {max_area_km2: 100}
    users: {bob: {at: [47.59, 7.59]}, bea: {at: [48, 8]}, outer: {at: [47.65, 7.65]}}
  - id: c
    users: {cat: {at: [47.65, 7.65]}}
steps:
  - start:
      by: ann
      criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[7.57, 47.57], [7.61, 47.57], [7.61, 47.61], [7.57, 47.61], [7.57, 47.57]]]}}]}
  - expect: {joined: [ann, bob]}
  - modify_criteria:
      by: ann
      criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[7.5, 47.5], [7.7, 47.5], [7.7, 47.7], [7.5, 47.7], [7.5, 47.5]]]}}]}
  - expect:
      result: partial
      reply: {results: {b: {result: invalid, accepted_version: 1}, c: {result: ok, matches: 1}}}
      joined: [ann, bob, cat]
      determining: [a, b, c]
  - update: {user: bea, at: [47.59, 7.59]}
  - expect: {asked_to_join: [bea]}
  - restart: b
  - restart: a
  - expect: {asked_to_leave: [], asked_to_join: [], results: {b: {result: invalid, accepted_version: 1, matches: 2}}}
  - update: {user: bob, at: [48, 8]}
  - expect: {asked_to_leave: [bob], joined: [ann, bea, cat]}
  - reload: {system: b, policy: {max_area_km2: 0}}
  - expect: {asked_to_leave: [], asked_to_join: [outer], results: {b: {result: ok, matches: 2}}}
