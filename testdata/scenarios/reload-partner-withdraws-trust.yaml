name: Trust that a partner withdraws takes its users out, named or not, and trust that it gives back asks them again
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}, amy: {attributes: &medic {role: [medic]}}}
  - id: b
    users: {named: {}, medic: {attributes: *medic}}
steps:
  - start: {by: ann, criteria: {attributes: *medic}}
  - modify_participants: {by: ann, add: [named]}
  - expect: {joined: [ann, amy, named, medic]}
  - reload: {system: b, partners: {a: {accept_criteria: false}}}
  - expect: {within: 3s, joined: [ann, amy, named], results: {b: {result: not_interconnected}}}
  - reload: {system: b, partners: {a: {accept_criteria: true, accept_sessions: false}}}
  - expect: {joined: [ann, amy], obstacles: {named: system_refuses}, reasons: {named: barred}, states: {named: out}}
  - restart: b
  - reload: {system: b, partners: {a: {accept_sessions: true}}}
  - expect: {asked_to_join: [named, medic], joined: [ann, amy, named, medic], obstacles: {named: none}, results: {b: {result: ok}}}
  - reload: {system: b, policy: {services: [mcdata]}}
  - expect: {joined: [ann, amy], obstacles: {named: system_refuses}}
  - stop: b
  - reload: {system: b, policy: {services: [mcptt]}}
  - resume: b
  - expect: {within: 3s, joined: [ann, amy, named, medic]}
  - cut: [a, b]
  - reload: {system: b, partners: {a: {services: [mcdata]}}}
  - expect: {joined: [ann, amy]}
  - heal: [a, b]
  - expect: {within: 3s, joined: [ann, amy], obstacles: {named: system_refuses}}
