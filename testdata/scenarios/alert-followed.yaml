name: A session with an alert's group ID follows its members, and either outlives the other
service: mcptt
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}}
  - id: b
    users:
      c3: {attributes: {role: [medic]}}
      c4: {}
steps:
  - alert: {by: c1, as: mayday, criteria: {attributes: {role: [medic]}}}
  - start: {by: c1, as: call, group_of: mayday, call_type: emergency}
  - expect:
      in: call
      result: ok
      reply: {group_id_kept: true}
      joined: [c1, c2, c3]
      invitations: {c3: {alert: false, call_type: emergency}}
  - expect: {in: mayday, asked_to_join: [c2, c3]}
  - update: {user: c4, attributes: {role: [medic]}}
  - update: {user: c3, attributes: {}}
  - expect: {in: call, asked_to_join: [c4], asked_to_leave: [c3], joined: [c1, c2, c4]}
  - release: {by: c1}
  - expect: {in: call, released: [c2, c4], session: released}
  - expect: {in: mayday, released: [], session: active, joined: [c1, c2, c4], determining: [a, b]}
  - start: {by: c1, as: second, group_of: mayday}
  - use: mayday
  - cancel_alert: {by: c1}
  - update: {user: c3, attributes: {role: [medic]}}
  - expect: {in: mayday, session: released, released: [c2, c4]}
  - expect: {in: second, session: active, joined: [c1, c2, c4]}
