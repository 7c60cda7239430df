name: A system that refused from the start, and would now accept, is asked again
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {accept_sessions: false}}
    users: {bob: {}, bea: {attributes: &medic {role: [medic]}}}
  - id: c
    partners: {a: {attributes: [rank]}}
    users: {cat: {attributes: *medic}}
steps:
  - start: {by: ann, as: list, invite: [bob]}
  - expect: {session: active, response: {established: false, obstacles: {bob: system_refuses}}}
  - start: {by: ann, as: medics, criteria: {attributes: *medic}}
  - expect: {joined: [ann], no_match: false, results: {b: {result: not_interconnected, accepted_version: 0}}}
  - reload: {system: b, partners: {a: {accept_sessions: true}}}
  - expect: {in: list, joined: [ann, bob]}
  - cut: [a, c]
  - reload: {system: c, partners: {a: {attributes: [rank, role]}}}
  - restart: a
  - heal: [a, c]
  - expect: {within: 3s, joined: [ann, bea, cat], results: {b: {result: ok}, c: {result: ok}}}
