name: Three systems are each the primary of one session and a partner in the other two
systems:
  - id: a
    users:
      a1: {rights: all}
      a2: {attributes: {role: [medic, fire, police]}}
  - id: b
    partners: {c: {}}
    users:
      b1: {rights: all}
      b2: {attributes: {role: [medic, fire, police]}}
  - id: c
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic, fire, police]}}
steps:
  - start: {by: a1, as: medics, service: mcptt, criteria: {attributes: {role: [medic]}}}
  - start: {by: b1, as: fire, service: mcvideo, criteria: {attributes: {role: [fire]}}}
  - start: {by: c1, as: police, service: mcdata, criteria: {attributes: {role: [police]}}}
  - expect: {in: medics, joined: [a1, a2, b2, c2], determining: [a, b, c]}
  - expect: {in: fire, joined: [b1, a2, b2, c2], determining: [a, b, c]}
  - expect: {in: police, joined: [c1, a2, b2, c2], determining: [a, b, c]}
  - cut: [b, c]
  - update: {user: c2, attributes: {role: [police]}}
  - expect: {in: medics, asked_to_leave: [c2], joined: [a1, a2, b2]}
  # Nothing transits through a.
  - expect: {in: fire, within: 10s, stale: [c], asked_to_leave: [], joined: [b1, a2, b2, c2]}
  - heal: [b, c]
  - expect: {in: fire, stale: [], asked_to_leave: [c2], joined: [b1, a2, b2]}
  - use: medics
  - release: {by: a1}
  - expect: {released: [a2, b2], joined: []}
  - expect: {in: police, session: active, joined: [c1, a2, b2, c2]}
