name: The session response waits only so long after the first acceptance, and least in an urgent session
service: mcptt
systems:
  - id: a
    policy: {partner_timeout: 1h, acknowledge_timeout: 1h}
    users: {ann: {rights: all}, amy: {}, off: {answers: silent}}
  - id: b
    policy: {partner_timeout: 300ms, acknowledge_timeout: 1h}
    users: {boss: {rights: all}, bob: {answers: silent}}
  - id: c
    policy: {partner_timeout: 1h, acknowledge_timeout: 300ms}
    users: {chief: {rights: all}}
steps:
  - start: {by: ann, as: routine, invite: [amy, bob]}
  - start: {by: ann, as: unanswered, call_type: emergency, invite: [off, bob]}
  - start: {by: ann, as: required, call_type: emergency, invite: [amy, bob], must_acknowledge: [bob]}
  - start: {by: ann, call_type: imminent_peril, invite: [boss, off]}
  - expect: {within: 5s, response: {established: true, reached: [boss], obstacles: {off: unanswered}}}
  - start: {by: boss, invite: [amy, off]}
  - expect: {within: 5s, response: {established: true, reached: [amy], not_reached: [off]}}
  - start: {by: chief, invite: [off]}
  - expect: {within: 5s, response: {established: true, reached: [], obstacles: {off: unanswered}}}
  - expect: {in: routine, responded: false}
  - expect: {in: unanswered, responded: false}
  - expect: {in: required, responded: false}
  - restart: a
  - update: {user: bob, answers: accept}
  - expect: {in: routine, response: {reached: [amy, bob]}}
  - expect: {in: required, response: {reached: [amy, bob]}}
  - expect: {in: unanswered, within: 5s, response: {reached: [bob], not_reached: [off]}}
