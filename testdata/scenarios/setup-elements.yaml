name: Every element of a set-up reaches the invited users of every system
service: mcptt
systems:
  - id: a
    policy: {preconfigured_group: "sip:template@a.example"}
    users:
      c1: {rights: all, aliases: ["sip:chief@a.example"]}
      c2: {}
  - id: b
    users:
      c3: {}
steps:
  - start:
      by: c1
      alias: "sip:chief@a.example"
      group_id: "sip:flood@a.example"
      invite: [{user: c2, key_material: for-c2}, {user: c3, key_material: for-c3}]
      call_type: emergency
      priority: 200
      encrypted: true
      sdp_offer: "v=0\r\nm=audio 4000 RTP/AVP 99\r\n"
      location: [47.59, 7.59]
      implicit_request: true
  - expect:
      result: ok
      reply: {group_id: "sip:flood@a.example", preconfigured_group: "sip:template@a.example"}
      asked_to_join: [c2, c3]
      invitations:
        c2: {key_material: for-c2, initiator: c1, call_type: emergency, location: [47.59, 7.59]}
        c3:
          key_material: for-c3
          initiator: c1
          alias: "sip:chief@a.example"
          service: mcptt
          alert: false
          group_id: "sip:flood@a.example"
          preconfigured_group: "sip:template@a.example"
          call_type: emergency
          priority: 200
          encrypted: true
          sdp_offer: "v=0\r\nm=audio 4000 RTP/AVP 99\r\n"
          location: [47.59, 7.59]
          implicit_request: true
          reason: stay_in
  - start: {by: c1, invite: [c3], call_type: imminent_peril, service: mcvideo, implicit_request: true}
  - expect: {invitations: {c3: {call_type: imminent_peril, service: mcvideo, implicit_request: true, encrypted: false}}}
  - start: {by: c1, invite: [c3], call_type: broadcast, service: mcdata}
  - expect: {invitations: {c3: {call_type: broadcast, service: mcdata, priority: 0, location: none, alias: ""}}}
