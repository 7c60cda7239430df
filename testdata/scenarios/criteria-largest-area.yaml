name: Policy shrinks a circle to the largest area, and refuses a polygon that is over it
systems:
  - id: a
    policy: {max_area_km2: 3.14159}
    users:
      c1: {rights: all}
      near: {at: [47.595, 7.59]}
  - id: b
    users:
      far: {at: [47.610, 7.59]}
steps:
  - start: {by: c1, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 5000}}]}}
  - expect:
      joined: [c1, near]
      reply: {resulting_criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - modify_criteria:
      by: c1
      criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[7, 47], [8, 47], [8, 48], [7, 48], [7, 47]]]}}]}
  - expect: {result: invalid, joined: [c1, near]}
