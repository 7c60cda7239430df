name: While a server is detached its verdicts stand, and new areas are pending there
systems:
  - id: a
    policy: {partner_timeout: 500ms}
    users:
      c1: {rights: all}
  - id: b
    users:
      south: {at: [47.59, 7.59]}
      north: {at: [47.70, 7.59]}
steps:
  - start: {by: c1, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {joined: [c1, south]}
  - detach: b
  - restart: b
  - modify_criteria: {by: c1, criteria: {areas: [{circle: {latitude: 47.70, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {result: partial, results: {b: {pending: true}}, states: {south: joined}}
  - attach: b
  - expect: {asked_to_join: [north], asked_to_leave: [south], joined: [c1, north]}
