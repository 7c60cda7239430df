name: A system that refuses an alert's new criteria does not use them for its own call on the alert
service: mcptt
systems:
  - id: a
    users: {vera: {rights: all}}
  - id: b
    partners: {a: {attributes: [role]}}
    users: {bob: {rights: all, attributes: &m {role: [medic]}}, ben: {attributes: *m}, cora: {attributes: {unit: [covert]}}}
steps:
  - alert: {by: vera, as: mayday, criteria: {attributes: *m}}
  - start: {by: bob, as: call, group_of: mayday, call_type: emergency}
  - expect: {result: ok, joined: [vera, bob, ben]}
  - use: mayday
  - modify_criteria: {by: vera, criteria: {attributes: {unit: [covert]}}}
  - expect: {result: partial, results: {b: {result: not_interconnected, accepted_version: 1}}, states: {ben: joined}}
  - expect: {in: call, joined: [vera, bob, ben]}
