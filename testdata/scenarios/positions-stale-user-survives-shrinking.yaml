name: Shrunk criteria keep a stale user who is in the area that was asked for, also through a restart
only_evaluator: gateway
systems:
  - id: a
    policy: {max_area_km2: 4}
    users: {disp: {rights: all}, ann: {}, bob: {}}
steps:
  - update: {user: ann, at: [47.59, 7.59], fix_age: 50m}
  - update: {user: bob, at: [47.59, 7.60], fix_age: 70m}
  - start: {by: disp, call_type: emergency, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {joined: [disp, ann]}
  - modify_criteria: {by: disp, criteria: {areas: [{circle: {latitude: 47.62, longitude: 7.59, radius_meters: 5000}}]}}
  - expect: {asked_to_leave: [], joined: [disp, ann]}
  - update: {user: ann, at: [0, 0]}
  - restart: a
  - expect: {asked_to_leave: [], joined: [disp, ann]}
