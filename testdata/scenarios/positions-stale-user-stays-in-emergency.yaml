name: A stale user stays in an emergency through new criteria and a restart, until a good fix is outside
only_evaluator: gateway
systems:
  - id: a
    policy: {position_max_age: 1m, urgent_position_max_age: 20m}
    users: {disp: {rights: all}, ann: {}}
  - id: b
    policy: {position_max_age: 1m, urgent_position_max_age: 20m}
    users: {bob: {}}
steps:
  - update: {user: ann, at: [47.59, 7.59], fix_age: 19m}
  - update: {user: bob, at: [47.59, 7.59], fix_age: 19m}
  - start: {by: disp, call_type: emergency, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {joined: [disp, ann, bob]}
  # After the restarts, 0,0 is all that the servers have to send.
  - update: {user: ann, at: [0, 0]}
  - update: {user: bob, at: [0, 0]}
  - restart: a
  - restart: b
  - expect: {asked_to_leave: [], joined: [disp, ann, bob]}
  - modify_criteria: {by: disp, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 2000}}]}}
  - expect: {asked_to_leave: [], joined: [disp, ann, bob]}
  - update: {user: bob, at: [47.70, 7.59]}
  - expect: {asked_to_leave: [bob], joined: [disp, ann]}
