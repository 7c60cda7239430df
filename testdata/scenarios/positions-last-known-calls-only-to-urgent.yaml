name: A last known position calls to an alert for as long as policy says, and not to a routine call
only_evaluator: gateway
systems:
  - id: a
    users: {disp: {rights: all}}
  - id: b
    policy: {urgent_position_max_age: 30m}
    users: {parked: {}, gone: {}}
steps:
  - update: {user: parked, at: [47.59, 7.59], fix_age: 29m}
  - update: {user: gone, at: [47.59, 7.59], fix_age: 31m}
  - start: {by: disp, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {asked_to_join: []}
  - alert: {by: disp, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {asked_to_join: [parked]}
