name: A reload gives labels and default rights their new meaning in a live session, and a restart keeps it
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {max_priority: 10}}
    labels: {crew: {attributes: {role: [medic]}}, chiefs: {attributes: {role: [chief]}}}
    users:
      medic: {attributes: {role: [medic]}}
      diver: {attributes: {role: [diver]}}
      chief: {rights: [participate], attributes: {role: [chief]}}
steps:
  - start: {by: ann, priority: 50, criteria: {labels: [crew, chiefs]}}
  - expect: {asked_to_join: [medic, chief]}
  - reload: {system: b, labels: {crew: {attributes: {role: [diver]}}}, partners: {a: {max_sessions: 5}}}
  - expect: {asked_to_leave: [medic], asked_to_join: [diver], invitations: {diver: {priority: 10}}}
  - restart: b
  - expect: {asked_to_leave: [], asked_to_join: [], joined: [ann, diver, chief]}
  - reload: {system: b, policy: {default_rights: []}}
  - expect: {joined: [ann, chief]}
  - stop: b
  - reload: {system: b, policy: {default_rights: [participate]}}
  - resume: b
  - expect: {joined: [ann, diver, chief]}
  - reload: {system: b, labels: {chiefs: {}}}
  - expect: {joined: [ann, diver], results: {b: {unknown_labels: [chiefs]}}}
