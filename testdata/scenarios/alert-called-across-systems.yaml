name: A call on another system's alert reaches the raiser and those alerted, as far as the caller's agreements go
service: mcptt
systems:
  - id: a
    users: {victim: {rights: [participate, alert]}, amy: {attributes: &medic {role: [medic]}}}
  - id: b
    partners: {c: {}}
    users: {bob: {rights: all, attributes: *medic}, bea: {attributes: *medic, answers: decline}}
  - id: c
    users: {cat: {attributes: *medic}, late: {}}
  - id: d
    users: {dan: {attributes: *medic}}
steps:
  - alert: {by: victim, as: mayday, criteria: {attributes: *medic}}
  - expect: {joined: [victim, amy, bob, cat, dan]}
  - update: {user: bea, answers: accept}
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {reply: {group_id_kept: false}, joined: [bob, victim, amy, bea, cat], reasons: {victim: stay_in}}
  - update: {user: late, attributes: *medic}
  - expect: {joined: [bob, victim, amy, bea, cat, late]}
  - release: {by: bob}
  - expect: {in: mayday, session: active}
  - cut: [a, b]
  - start: {by: bob, group_of: mayday, call_type: emergency}
  - expect: {result: ok, joined: [bob, bea, cat, late]}
  - heal: [a, b]
  - expect: {within: 3s, joined: [bob, victim, amy, bea, cat, late]}
