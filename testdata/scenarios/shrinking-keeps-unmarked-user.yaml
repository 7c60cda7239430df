name: Shrinking keeps a user who is in by an unmarked invitation, and matches what was asked for
systems:
  - id: a
    policy: {max_area_km2: 3}
    users: {ann: {rights: all}, amy: {at: &rim [47.608, 7.59]}}
  - id: b
    users: {bea: {at: *rim}}
steps:
  - start: {by: ann, invite: [{user: amy, stay_in: false}, {user: bea, stay_in: false}]}
  - modify_criteria: {by: ann, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - expect: {joined: [ann, amy, bea]}
