name: A partner modifies or releases a session only with the right at home and in the primary's agreement
service: mcptt
systems:
  - id: a
    partners: {b: {rights: [modify_participants]}}
    users: {ann: {rights: all}, amy: {}, medic: {attributes: &medic {role: [medic]}}}
  - id: b
    partners: {a: {rights: [modify_participants, modify_criteria, release]}}
    users: {boss: {rights: all}, bob: {}, bea: {}}
  - id: c
    users: {chief: {rights: all}, cat: {}}
steps:
  - start: {by: ann, invite: [boss, bob, chief]}
  - modify_participants: {by: bob, add: [amy]}
  - expect: {result: not_authorized}
  - modify_participants: {by: chief, add: [cat]}
  - expect: {result: not_authorized}
  - modify_criteria: {by: boss, criteria: {attributes: *medic}}
  - expect: {result: not_authorized, warning: 190}
  - release: {at: b}
  - expect: {result: not_authorized, joined: [ann, boss, bob, chief]}
  - modify_participants: {by: boss, add: [amy, bea, cat], remove: [chief]}
  - expect: {result: ok, reply: {outcome: success}, joined: [ann, boss, bob, amy, bea, cat]}
  - reload: {system: a, partners: {b: {rights: [modify_criteria, release]}}}
  - modify_participants: {at: b, remove: [amy]}
  - expect: {result: not_authorized}
  - modify_criteria: {at: b, criteria: {attributes: *medic}}
  - expect: {result: ok, asked_to_join: [medic], reply: {resulting_criteria: {attributes: *medic}, results: {a: {matches: 1}}}}
  - release: {by: bob}
  - expect: {result: not_authorized}
  - stop: a
  - release: {by: boss}
  - expect: {result: unavailable, released: []}
  - resume: a
  - release: {by: boss}
  - expect: {result: ok, session: released, release_reason: user, joined: []}
