name: Trust that the primary withdraws takes out that partner's users alone, until it is given back
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {named: {}, medic: {attributes: &medic {role: [medic]}}}
  - id: c
    users: {cat: {attributes: *medic}}
steps:
  - start: {by: ann, criteria: {attributes: *medic}}
  - modify_participants: {by: ann, add: [named]}
  - expect: {joined: [ann, named, medic, cat]}
  - reload: {system: a, partners: {b: {services: [mcdata]}}}
  - expect: {asked_to_leave: [named, medic], joined: [ann, cat], obstacles: {named: no_agreement}, determining: [a, c]}
  - restart: a
  - reload: {system: a, partners: {b: {services: [mcptt], send_criteria: false}}}
  - expect: {asked_to_join: [named], joined: [ann, cat, named]}
  - reload: {system: a, partners: {b: {send_criteria: true}}}
  - expect: {asked_to_join: [medic], joined: [ann, cat, named, medic]}
