name: The primary's shrinking takes out nobody, in any system, who is in and matches what was asked for
systems:
  - id: a
    policy: {max_area_km2: 30}
    users: {ann: {rights: all}, amy: {at: &rim [47.608, 7.59]}, abe: {at: [47.572, 7.59]}, late: {}}
  - id: b
    users: {bob: {at: *rim}, bea: {at: *rim}, later: {}}
steps:
  - start: {by: ann, criteria: {areas: [&scene {circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - expect: {joined: [ann, amy, abe, bob, bea]}
  - modify_criteria: {by: ann, criteria: {areas: [*scene, {circle: {latitude: 47.9, longitude: 7.59, radius_meters: 6000}}]}}
  - update: {user: late, at: *rim}
  - update: {user: later, at: *rim}
  - expect: {result: ok, asked_to_leave: [], asked_to_join: []}
  - restart: a
  - restart: b
  - update: {user: amy, at: [47.609, 7.59]}
  - update: {user: bob, at: [47.609, 7.59]}
  - expect: {asked_to_leave: [], asked_to_join: []}
  - wipe: b
  - expect: {within: 5s, asked_to_leave: [], joined: [ann, amy, abe, bob, bea]}
  - update: {user: amy, at: [47.7, 7.59]}
  - update: {user: bob, at: [47.7, 7.59]}
  - expect: {asked_to_leave: [amy, bob]}
  # Abe is south of what is asked for now, and Bea is only outside what is left of it.
  - modify_criteria: {by: ann, criteria: {areas: [{circle: {latitude: 47.65, longitude: 7.59, radius_meters: 5000}}]}}
  - expect: {asked_to_leave: [abe], joined: [ann, bea]}
