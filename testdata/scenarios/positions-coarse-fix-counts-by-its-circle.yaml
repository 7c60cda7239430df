name: A coarse fix moves a user only if its whole error circle is inside or outside
only_evaluator: gateway
systems:
  - id: a
    users:
      disp: {rights: all}
      ann: {}
steps:
  # Two districts with a common border at longitude 7.5.
  - start:
      by: disp
      criteria:
        areas:
          - geojson: {type: Polygon, coordinates: [[[7.4, 47.5], [7.5, 47.5], [7.5, 47.7], [7.4, 47.7], [7.4, 47.5]]]}
          - geojson: {type: Polygon, coordinates: [[[7.5, 47.5], [7.6, 47.5], [7.6, 47.7], [7.5, 47.7], [7.5, 47.5]]]}
  - update: {user: ann, at: [47.69, 7.5], accuracy_meters: 2000}
  - expect: {joined: [disp]}
  - update: {user: ann, at: [47.6, 7.5], accuracy_meters: 2000}
  - expect: {joined: [disp, ann]}
  - update: {user: ann, at: [47.71, 7.5], accuracy_meters: 2000}
  - expect: {asked_to_leave: [], joined: [disp, ann]}
  - update: {user: ann, at: [47.73, 7.5], accuracy_meters: 2000}
  - expect: {asked_to_leave: [ann], joined: [disp]}
