name: In another system's call on her alert, the raiser needs a place under neither system's limit
systems:
  - id: a
    partners: {b: {max_participants: 1}}
    users: {victim: {rights: [participate, alert]}, amy: {}}
  - id: b
    policy: {max_participants: 1}
    users: {bob: {rights: all, attributes: &m {role: [medic]}}, bea: {attributes: *m}}
steps:
  - alert: {by: victim, as: m, criteria: {attributes: *m}}
  - start: {by: bob, group_of: m, call_type: emergency}
  - update: {user: amy, attributes: *m}
  - expect: {joined: [bob, bea, victim], waiting: [amy]}
  - leave: victim
  - leave: bea
  - expect: {joined: [bob, amy]}
  - rejoin: victim
  - expect: {result: ok, states: {victim: joined}}
