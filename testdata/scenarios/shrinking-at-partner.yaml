name: A partner's shrinking, also on top of the primary's, keeps only those who match all that was asked for
systems:
  - id: a
    policy: {max_area_km2: 100}
    users: {ann: {rights: all}}
  - id: b
    policy: {max_area_km2: 30}
    users:
      bob: {at: &rim [47.615, 7.59], attributes: {role: [medic]}}
      bea: {at: *rim, attributes: {role: [medic]}}
      fay: {at: *rim, attributes: {role: [fire]}}
steps:
  - start: {by: ann, criteria: {areas: [&scene {circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - expect: {joined: [ann, bob, bea, fay]}
  - modify_criteria:
      by: ann
      criteria: {attributes: {role: [medic]}, areas: [*scene, {circle: {latitude: 47.9, longitude: 7.59, radius_meters: 9000}}]}
  - expect: {asked_to_leave: [fay], joined: [ann, bob, bea]}
  - restart: b
  - restart_server: b
  - expect: {within: 5s, asked_to_leave: [], joined: [ann, bob, bea]}
  - update: {user: bea, attributes: {}}
  - expect: {asked_to_leave: [bea], joined: [ann, bob]}
