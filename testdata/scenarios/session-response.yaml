name: The session response says who was reached, where and how, and who was not
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {sdp_answer: answer-2}
  - id: b
    users:
      c3: {sdp_answer: answer-3, aliases: ["sip:boat.1@b.example"], answer_alias: "sip:boat.1@b.example"}
  - id: c
    users:
      c4: {answers: decline}
steps:
  - start: {by: c1, invite: [c2, c3, c4], must_acknowledge: [c2, c3]}
  - expect:
      joined: [c1, c2, c3]
      affiliated: [c1, c2, c3]
      response:
        established: true
        reached: [c2, c3]
        not_reached: [c4]
        unacknowledged: []
        systems: [a, b]
        aliases: {c2: "", c3: "sip:boat.1@b.example"}
        sdp_answers: {c2: answer-2, c3: answer-3}
  - leave: c3
  - expect: {affiliated: [c1, c2]}
  - release: {by: c1}
  - expect: {affiliated: []}
