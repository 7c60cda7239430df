name: An agreement bounds what a partner is sent, and what it accepts
service: mcptt
systems:
  - id: a
    partners: {private: {send_criteria: false}}
    users:
      c1: {rights: all}
  - id: capped
    partners: {a: {max_priority: 10}}
    users:
      c2: {attributes: {role: [medic]}}
  - id: lists
    partners: {a: {accept_criteria: false}}
    users:
      c3: {attributes: {role: [medic]}}
  - id: private
    users:
      c4: {attributes: {role: [medic]}}
steps:
  - start: {by: c1, priority: 200, criteria: {attributes: {role: [medic]}}}
  - expect:
      joined: [c1, c2]
      determining: [a, capped]
      invitations: {c2: {priority: 10}}
      results: {lists: {result: not_interconnected, warning: 180}}
  - modify_participants: {by: c1, add: [c3, c4]}
  - expect: {joined: [c1, c2, c3, c4], invitations: {c3: {priority: 200}}}
