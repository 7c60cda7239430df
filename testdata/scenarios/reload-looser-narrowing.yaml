name: A larger size limit, and an attribute that is no longer required, widen a live session by themselves
systems:
  - id: a
    policy: {max_area_km2: 3, require_attributes: {duty: [active]}}
    users: {ann: {rights: all}, amy: {at: &rim [47.608, 7.59], attributes: &duty {duty: [active]}}, off: {at: &centre [47.59, 7.59]}}
  - id: b
    policy: {max_area_km2: 1, require_attributes: {fit: ["yes"]}}
    users: {bob: {at: [47.597, 7.59], attributes: {duty: [active], fit: ["yes"]}}, unfit: {at: *centre, attributes: *duty}}
steps:
  - start: {by: ann, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - expect: {joined: [ann]}
  - reload: {system: b, policy: {max_area_km2: 0, require_attributes: {}}}
  - expect: {joined: [ann, bob, unfit]}
  - reload: {system: a, policy: {max_area_km2: 0}}
  - expect: {joined: [ann, bob, unfit, amy]}
  - reload: {system: a, policy: {require_attributes: {}}}
  - expect: {joined: [ann, bob, unfit, amy, off]}
