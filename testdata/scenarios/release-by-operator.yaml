name: An operator starts, changes and releases a session, and partners stop determining first
systems:
  - id: a
    users:
      c1: {}
      c2: {}
  - id: b
    users:
      c3: {attributes: {role: [medic]}}
      ringing: {attributes: {role: [medic]}, answers: silent}
steps:
  - start: {by: c1, operator: true, invite: [c2]}
  - expect: {result: ok, asked_to_join: [c1, c2], joined: [c1, c2]}
  - modify_criteria: {criteria: {attributes: {role: [medic]}}}
  - modify_participants: {remove: [c2]}
  - expect: {result: ok, joined: [c1, c3]}
  - release: {}
  - expect:
      result: ok
      release_reason: operator
      released: [c1, c3, ringing]
      determining: []
      messages: {b: [release_notification, release_request]}
  - release: {}
  - expect: {result: unknown_session, released: []}
