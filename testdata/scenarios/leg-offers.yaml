name: Each leg has its own offer, either end can change it, and bodies pass unread
systems:
  - id: a
    users:
      ann: {rights: all}
  - id: b
    users:
      bob: {sdp_answer: bob's answer}
      cy: {}
steps:
  - start:
      by: ann
      sdp_offer: the session's offer
      bodies: {application/vnd.3gpp.mcdata-signalling: what the file is}
      invite: [{user: bob, sdp_offer: bob's offer}, cy]
  - expect:
      invitations:
        bob: {sdp_offer: bob's offer, bodies: {application/vnd.3gpp.mcdata-signalling: what the file is}}
        cy: {sdp_offer: the session's offer}
  - change_offer: {user: bob, sdp_offer: another offer, by_primary: true}
  - expect: {result: ok, reply: {sdp_answer: bob's answer}}
  - change_offer: {user: cy, sdp_offer: cy's offer}
  - expect: {result: ok, reply: {sdp_answer: the session's offer}, joined: [ann, bob, cy], asked_to_join: []}
  - leave: cy
  - change_offer: {user: cy, sdp_offer: too late}
  - expect: {result: unknown_session}
