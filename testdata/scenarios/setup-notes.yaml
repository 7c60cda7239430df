name: A set-up that breaks a note of table 7.17.2.1-1 is refused, and calls nobody
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic]}}
      c3: {}
      barred: {rights: []}
steps:
  - start: {by: c1}
  - expect: {result: cannot_determine_participants}
  - start: {by: c1, criteria: {}}
  - expect: {result: cannot_determine_participants}
  - start: {by: c1, criteria: {systems: [a]}}
  - expect: {result: cannot_determine_participants}
  - start: {by: c1, group_id: "sip:no-alert@a.example"}
  - expect: {result: cannot_determine_participants}
  - start: {by: c1, criteria: {attributes: {role: [medic]}}, must_acknowledge: [c2]}
  - expect: {result: invalid, asked_to_join: []}
  - start: {by: c1, invite: [c2], must_acknowledge: [c3]}
  - expect: {result: invalid, asked_to_join: []}
  - start: {by: c1, invite: [c2], priority: 256}
  - expect: {result: invalid, asked_to_join: []}
  - start: {by: c1, invite: [c2], sdp_offer: ""}
  - expect: {result: invalid, asked_to_join: []}
  # MCData has neither a floor nor a transmit request.
  - start: {by: c1, invite: [c2], implicit_request: true}
  - expect: {result: invalid, asked_to_join: []}
  - start: {by: c1, invite: [barred]}
  - expect: {result: not_allowed_to_participate, asked_to_join: []}
  - start: {by: c1, invite: [c2, barred, "sip:ann@elsewhere.example"]}
  - expect:
      result: partial
      refused: [barred, "sip:ann@elsewhere.example"]
      refused_for: {barred: {reason: not_allowed_to_participate}, "sip:ann@elsewhere.example": {reason: not_interconnected}}
      joined: [c1, c2]
