name: After a restart, no fix that was set aside before it takes anybody out
only_evaluator: gateway
systems:
  - id: a
    users:
      disp: {rights: all}
      late: {at: [47.59, 7.59]}
  - id: b
    users:
      early: {at: [47.59, 7.59]}
      zero: {at: [47.59, 7.59]}
      tardy: {at: [47.59, 7.59]}
steps:
  - start: {by: disp, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - update: {user: late, at: [47.70, 7.59], fix_age: 1m}
  - update: {user: tardy, at: [47.70, 7.59], fix_age: 1m}
  - update: {user: early, at: [47.70, 7.59], fix_age: -1h}
  - update: {user: zero, at: [0, 0]}
  - restart: a
  - restart: b
  - expect: {asked_to_leave: [], joined: [disp, late, early, zero, tardy]}
  - update: {user: late, at: [47.70, 7.59]}
  - update: {user: zero, at: [47.70, 7.59]}
  - expect: {asked_to_leave: [late, zero]}
