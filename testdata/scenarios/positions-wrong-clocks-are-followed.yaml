name: A wild date hides no true fix, and a clock that is steadily wrong is followed in and out
only_evaluator: gateway
systems:
  - id: a
    users:
      disp: {rights: all}
      wild: {}
      fast: {at: [47.59, 7.59]}
      slow: {}
steps:
  - start: {by: disp, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - update: {user: wild, at: [47.59, 7.59], fix_age: -500000h}
  - expect: {joined: [disp, wild, fast]}
  - update: {user: wild, at: [47.70, 7.59], fix_age: 2s}
  - update: {user: fast, at: [47.70, 7.59], fix_age: -2h}
  - expect: {asked_to_leave: [wild], joined: [disp, fast]}
  - update: {user: fast, at: [47.71, 7.59], fix_age: -2h}
  - update: {user: slow, at: [47.59, 7.59], fix_age: 2h}
  - expect: {asked_to_leave: [fast], joined: [disp]}
  - wait: 1s
  - update: {user: slow, at: [47.59, 7.59], fix_age: 2h}
  - expect: {joined: [disp, slow]}
