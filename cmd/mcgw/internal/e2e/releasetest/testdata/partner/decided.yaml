name: A released partner takes part in a session that the server decides, but for a leg with its own offer
service: mcptt
systems:
  - id: a
    users:
      ann: {}
  - id: b
    users:
      bob: {attributes: {role: [medic]}}
      cy: {}
      dee: {}
steps:
  - start: {by: ann, server_decides: true, sdp_offer: the session's, criteria: {text: role=medic}}
  - expect: {joined: [ann, bob], invitations: {bob: {initiator: ann, sdp_offer: the session's}}}
  - modify_participants: {by: ann, add: [{user: cy, sdp_offer: cy's own}]}
  - expect: {asked_to_join: [], obstacles: {cy: gateway_lacks_capability}}
  - change_offer: {user: bob, sdp_offer: another, by_primary: true}
  - expect: {result: not_supported, joined: [ann, bob]}
  - update: {user: dee, attributes: {role: [medic]}}
  - update: {user: bob, attributes: {}}
  - expect: {joined: [ann, dee]}
  - release: {by: ann}
  - expect: {joined: [], determining: []}
