name: A partner's user calls the group of a released primary's alert
systems:
  - id: a
    users: {victim: {rights: [participate, alert]}, amy: {attributes: {role: [medic]}}}
  - id: b
    users: {bob: {rights: all, attributes: {role: [medic]}}}
steps:
  - alert: {by: victim, as: mayday, criteria: {attributes: {role: [medic]}}}
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {result: ok, joined: [victim, amy, bob]}
