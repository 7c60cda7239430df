name: A released partner's user is not rung with the wrong offer, or without the body that says what a file is
systems:
  - id: a
    users:
      ann: {rights: all}
  - id: b
    users:
      bob: {}
      cy: {}
steps:
  - start: {by: ann, invite: [{user: bob, sdp_offer: bob's own}, cy]}
  - expect: {asked_to_join: [cy], obstacles: {bob: gateway_lacks_capability}}
  - start: {by: ann, invite: [cy], bodies: {application/vnd.3gpp.mcdata-signalling: what the file is}}
  - expect: {result: not_supported, asked_to_join: []}
