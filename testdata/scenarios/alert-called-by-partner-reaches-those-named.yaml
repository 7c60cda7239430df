name: A call on another system's alert reaches those who were added to the alert by hand, and not those removed from it
service: mcptt
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {bob: {rights: all, attributes: &medic {role: [medic]}}, named: {}, removed: {attributes: *medic}}
steps:
  - alert: {by: ann, as: mayday, criteria: {attributes: *medic}}
  - modify_participants: {by: ann, add: [named], remove: [removed]}
  - expect: {result: ok, joined: [ann, bob, named]}
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {joined: [ann, bob, named]}
