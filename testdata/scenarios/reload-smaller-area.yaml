name: A smaller size limit binds new criteria only, also after a restart
systems:
  - id: a
    users: {ann: {rights: all}, amy: {at: &rim [47.608, 7.59]}, abe: {}}
  - id: b
    users: {bob: {at: *rim}, bea: {}}
steps:
  - start: {by: ann, as: round, criteria: &circle {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - start:
      by: ann
      as: square
      criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[7.5, 47.5], [7.7, 47.5], [7.7, 47.7], [7.5, 47.7], [7.5, 47.5]]]}}]}
  - reload: {system: a, policy: {max_area_km2: 3}}
  - reload: {system: b, policy: {max_area_km2: 1}}
  - restart: a
  - restart: b
  - update: {user: abe, at: *rim}
  - update: {user: bea, at: *rim}
  - expect: {in: round, asked_to_leave: [], joined: [ann, amy, abe, bob, bea]}
  - expect: {in: square, asked_to_leave: [], joined: [ann, amy, abe, bob, bea], results: {b: {result: ok}}}
  - start: {by: ann, criteria: *circle}
  - expect: {joined: [ann]}
