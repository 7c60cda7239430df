name: A label that a system does not know matches nobody there, and the result names it
systems:
  - id: a
    labels:
      divers: {attributes: {skill: [diving]}}
      harbour: {areas: [{geojson: {type: Polygon, coordinates: [[[7.5, 47.5], [7.6, 47.5], [7.6, 47.6], [7.5, 47.5]]]}}]}
    users:
      c1: {rights: all}
      diver: {attributes: {skill: [diving]}}
      docker: {at: [47.52, 7.58]}
      inland: {at: [47.58, 7.52]}
  - id: b
    labels: {harbour: {areas: [{circle: {latitude: 47.58, longitude: 7.52, radius_meters: 500}}]}}
    users:
      pilot: {at: [47.58, 7.52]}
      swimmer: {attributes: {skill: [diving]}}
steps:
  - start: {by: c1, criteria: {labels: [divers, harbour]}}
  - expect: {joined: [c1, diver, docker, pilot], results: {a: {unknown_labels: []}, b: {unknown_labels: [divers]}}}
  - modify_criteria: {by: c1, criteria: {labels: [miners]}}
  - expect:
      result: ok
      joined: [c1]
      reply: {results: {a: {matches: 0, unknown_labels: [miners]}, b: {matches: 0, unknown_labels: [miners]}}}
