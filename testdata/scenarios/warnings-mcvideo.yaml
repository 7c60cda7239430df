name: Each refusal carries its MCVideo warning number
service: mcvideo
systems:
  - id: a
    policy: {max_participants: 1}
    users:
      c1: {rights: all}
      c2: {}
      c3: {}
  - id: b
    policy: {services: [mcdata]}
    users:
      c4: {rights: all}
steps:
  - start: {by: c2, invite: [c3]}
  - expect: {result: not_authorized, warning: 185}
  - start: {by: c4, invite: [c3]}
  - expect: {result: not_supported, warning: 186}
  - start: {by: c1}
  - expect: {result: cannot_determine_participants, warning: 187}
  - start: {by: c1, invite: [c2, c3]}
  - expect: {result: too_many_participants, warning: 189}
  - start: {by: c1, invite: ["sip:ann@elsewhere.example"]}
  - expect: {result: not_interconnected, warning: 179}
  - start: {by: c1, invite: [c2]}
  - modify_participants: {by: c2, add: [c3]}
  - expect: {result: not_authorized, warning: 190}
  - modify_criteria: {by: c2, criteria: {attributes: {role: [medic]}}}
  - expect: {result: not_authorized, warning: 190}
  - modify_participants: {by: c1, add: [c3]}
  - expect: {refused_for: {c3: {reason: too_many_participants, warning: 189}}}
  - rejoin: c3
  - expect: {result: not_allowed_to_participate, warning: 188}
  - release: {by: c1}
  - rejoin: c2
  - expect: {result: unknown_session, warning: 195}
