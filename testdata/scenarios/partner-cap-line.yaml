name: The surplus over a partner's cap waits in line, holds up no other system, and a lower cap takes nobody out
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {max_participants: 1}}
    users: {first: {attributes: &medic {role: [medic]}}, second: {}, third: {}, named: {}}
  - id: c
    users: {cat: {}}
steps:
  - start: {by: ann, criteria: {attributes: *medic}}
  - update: {user: second, attributes: *medic}
  - update: {user: third, attributes: *medic}
  - update: {user: cat, attributes: *medic}
  - expect: {joined: [ann, first, cat], waiting: [second, third], obstacles: {second: system_full}, reasons: {second: matches}}
  - modify_participants: {by: ann, add: [named]}
  - expect: {result: partial, pending: {named: system_full}, reply: {outcome: partial}}
  - restart: a
  - wipe: b
  - expect: {within: 5s, asked_to_leave: [], joined: [ann, first, cat], waiting: [second, third, named]}
  - leave: first
  - expect: {joined: [ann, second, cat], waiting: [third, named]}
  - reload: {system: b, partners: {a: {max_participants: 3}}}
  - expect: {joined: [ann, second, third, named, cat], waiting: []}
  - reload: {system: b, partners: {a: {max_participants: 1}}}
  - reload: {system: a, policy: {max_participants: 1}}
  - expect: {asked_to_leave: [], joined: [ann, second, third, named, cat]}
  - wipe: b
  - expect: {within: 5s, asked_to_leave: [], joined: [ann, second, third, named, cat]}
