name: A fix that is old, in the future or inaccurate moves nobody
only_evaluator: gateway
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {at: [47.59, 7.59]}
steps:
  - start: {by: c1, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - update: {user: c2, at: [47.70, 7.59], fix_age: 1m}
  - update: {user: c2, at: [47.70, 7.59], fix_age: -1h}
  - update: {user: c2, at: [47.70, 7.59], accuracy_meters: 17000}
  - expect: {asked_to_leave: [], joined: [c1, c2]}
  - update: {user: c2, at: [47.70, 7.59], accuracy_meters: 20}
  - expect: {asked_to_leave: [c2]}
