name: Each refusal carries its MCData warning number
service: mcdata
systems:
  - id: a
    policy: {max_participants: 1}
    users:
      c1: {rights: all}
      c2: {}
      c3: {}
  - id: b
    policy: {services: [mcptt]}
    users:
      c4: {rights: all}
steps:
  - start: {by: c2, invite: [c3]}
  - expect: {result: not_authorized, warning: 238}
  - start: {by: c4, invite: [c3]}
  - expect: {result: not_supported, warning: 239}
  - start: {by: c1}
  - expect: {result: cannot_determine_participants, warning: 240}
  - start: {by: c1, invite: [c2, c3]}
  - expect: {result: too_many_participants, warning: 242}
  - start: {by: c1, invite: ["sip:ann@elsewhere.example"]}
  - expect: {result: not_interconnected}
  - start: {by: c1, invite: [c2]}
  - modify_participants: {by: c2, add: [c3]}
  - expect: {result: not_authorized, warning: 243}
  - modify_criteria: {by: c2, criteria: {attributes: {role: [medic]}}}
  - expect: {result: not_authorized, warning: 243}
  - modify_participants: {by: c1, add: [c3]}
  - expect: {refused_for: {c3: {reason: too_many_participants, warning: 242}}}
  - rejoin: c3
  - expect: {result: not_allowed_to_participate, warning: 241}
  - release: {by: c1}
  - rejoin: c2
  - expect: {result: unknown_session, warning: 247}
