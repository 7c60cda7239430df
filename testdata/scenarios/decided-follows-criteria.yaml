name: In a session that the server decides, it is told who matches and invites whom it likes
service: mcptt
systems:
  - id: a
    partners: {b: {rights: [modify_participants, modify_criteria, release]}}
    users:
      ann: {}
      art: {attributes: {role: [medic]}}
  - id: b
    users:
      bob: {attributes: {role: [medic]}, at: [47.59, 7.59], rights: all}
      cy: {attributes: {role: [medic]}, at: [47.70, 7.59]}
      dee: {attributes: {role: [police]}, at: [47.59, 7.59]}
      eve: {attributes: {role: [medic]}, at: [47.59, 7.59], answers: decline}
steps:
  - start: {by: ann, server_decides: true, criteria: {text: "role=medic, circle=47.59 7.59 3000"}}
  - expect:
      result: ok
      asked_to_join: [bob, eve]
      joined: [ann, bob]
      determining: [b]
      obstacles: {eve: declined}
      invitations: {bob: {initiator: ann, reason: invited}}
  - update: {user: cy, at: [47.60, 7.59]}
  - expect: {asked_to_join: [cy], joined: [ann, bob, cy]}
  - modify_participants: {by: ann, add: [art], remove: [cy]}
  - expect: {asked_to_leave: [cy], joined: [ann, art, bob], obstacles: {cy: not_invited}, told: {bob: {list: [ann, art, bob]}}}
  - rejoin: cy
  - expect: {result: not_allowed_to_participate, joined: [ann, art, bob]}
  - modify_criteria: {by: bob, criteria: {text: "role=medic, role=police"}}
  - expect: {joined: [ann, art, bob, dee]}
  - modify_criteria: {criteria: {text: "role=fire"}}
  - expect: {result: not_supported}
  - leave: dee
  - rejoin: dee
  - expect: {result: ok, joined: [ann, art, bob, dee]}
  - release: {by: bob}
  - expect: {joined: [], session: released, release_reason: server, determining: []}
