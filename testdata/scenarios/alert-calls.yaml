name: Each call on an alert has its raiser, who needs no place, and those who dismissed it
service: mcptt
systems:
  - id: a
    policy: {max_participants: 2}
    users: {victim: {rights: [participate, alert]}, ann: {rights: all}, amy: {attributes: &medic {role: [medic]}, answers: decline}}
  - id: b
    users: {bob: {attributes: *medic, answers: decline}, bea: {}}
steps:
  - alert: {by: victim, as: mayday, criteria: {attributes: *medic}}
  - expect: {joined: [victim]}
  - update: {user: bob, answers: accept}
  - start: {by: ann, as: first, group_of: mayday}
  - expect: {reply: {group_id_kept: true}, asked_to_join: [victim, amy, bob], joined: [ann, victim, bob], reasons: {victim: stay_in}}
  - update: {user: amy, answers: accept}
  - rejoin: amy
  - expect: {result: ok, joined: [ann, victim, amy, bob], waiting: []}
  - start: {by: ann, as: second, group_of: mayday, call_type: emergency}
  - expect: {reply: {group_id_kept: false}, joined: [ann, victim, amy, bob]}
  - restart: a
  - wipe: b
  - update: {user: bob, attributes: {}}
  - update: {user: bea, attributes: *medic}
  - expect: {in: first, within: 3s, joined: [ann, victim, amy, bea]}
  - expect: {in: second, joined: [ann, victim, amy, bea]}
  - leave: bea
  - rejoin: bea
  - use: mayday
  - cancel_alert: {by: victim}
  - expect: {in: second, result: ok, joined: [ann, victim, amy, bea]}
