name: A call on an alert, from any system, reaches those alerted in a system that refused its new criteria
systems:
  - id: a
    users: {victim: {rights: [participate, alert]}}
  - id: b
    users: {bob: {rights: all, attributes: {role: [medic], shift: [day]}}}
  - id: c
    partners: {a: {attributes: [role]}, b: {attributes: [role]}}
    users: {cat: {attributes: {role: [medic], shift: [day]}}}
steps:
  - alert: {by: victim, as: mayday, criteria: {attributes: {role: [medic]}}}
  - modify_criteria: {criteria: {attributes: {shift: [day]}}}
  - expect: {result: partial, joined: [victim, bob, cat]}
  - start: {by: victim, group_of: mayday, operator: true}
  - expect: {joined: [victim, bob, cat]}
  - start: {by: bob, group_of: mayday}
  - expect: {joined: [victim, bob, cat]}
