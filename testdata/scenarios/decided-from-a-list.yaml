name: A session that the server decides starts from its first invitation, and ends with its last leg
systems:
  - id: a
    users:
      ann: {}
  - id: b
    users:
      bob: {}
      cy: {rights: []}
steps:
  - start: {by: ann, server_decides: true, group_id: "sip:flood@a.example", invite: [{user: bob, sdp_offer: bob's offer}, cy]}
  - expect:
      joined: [ann, bob]
      invitations: {bob: {group_id: "sip:flood@a.example", sdp_offer: bob's offer}}
      obstacles: {cy: no_right}
      determining: []
  - leave: bob
  - expect: {session: released, release_reason: server, joined: []}
