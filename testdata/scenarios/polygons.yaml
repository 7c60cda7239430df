name: Polygons have holes, either winding, and may cross the antimeridian
systems:
  - id: a
    users:
      c1: {rights: all}
      ring: {at: [47.52, 7.52]}
      hole: {at: [47.55, 7.55]}
  - id: b
    users:
      west: {at: [-17, 179]}
      east: {at: [-17, -179]}
      greenwich: {at: [-17, 0]}
steps:
  - start:
      by: c1
      criteria:
        areas:
          - geojson:
              type: FeatureCollection
              features:
                - type: Feature
                  properties: {name: clockwise with a hole}
                  geometry:
                    type: Polygon
                    coordinates:
                      - [[7.5, 47.5], [7.5, 47.6], [7.6, 47.6], [7.6, 47.5], [7.5, 47.5]]
                      - [[7.54, 47.54], [7.56, 47.54], [7.56, 47.56], [7.54, 47.56], [7.54, 47.54]]
          - geojson: '{"type": "Polygon", "coordinates": [[[170, -20], [-178, -20], [-178, -15], [170, -15], [170, -20]]]}'
  - expect: {joined: [c1, ring, west, east]}
  - update: {user: ring, at: [47.55, 7.55]}
  - update: {user: hole, at: [47.58, 7.55]}
  - expect: {asked_to_join: [hole], asked_to_leave: [ring]}
  - modify_criteria:
      by: c1
      criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[-2, -19], [2, -15], [2, -19], [-2, -15], [-2, -19]]]}}]}
  - update: {user: greenwich, at: [-17, 1]}
  - expect: {result: ok, reply: {area_warnings: 1}, joined: [c1, greenwich]}
  - modify_criteria:
      by: c1
      criteria: {areas: [{geojson: {type: Polygon, coordinates: [[[2610000, 1265000], [2615000, 1265000], [2615000, 1270000]]]}}]}
  - expect: {result: invalid, joined: [c1, greenwich]}
