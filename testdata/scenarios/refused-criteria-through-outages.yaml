name: Neither a cut link nor a wipe turns refused criteria into "nobody matches"
systems:
  - id: a
    policy: {partner_timeout: 2s}
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {attributes: [role]}}
    users: {bob: {attributes: {role: [medic]}}, bea: {}, fay: {attributes: {role: [fire]}}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann, bob]}
  - cut: [a, b]
  - modify_criteria: {by: ann, criteria: {attributes: {shift: [day]}}}
  - update: {user: bea, attributes: {role: [medic]}}
  - heal: [a, b]
  - expect: {within: 5s, asked_to_leave: [], joined: [ann, bob, bea], results: {b: {pending: false, accepted_version: 1}}}
  - modify_criteria: {by: ann, criteria: {attributes: {shift: [night]}}}
  - expect: {result: partial, reply: {results: {b: {accepted_version: 1}}}, joined: [ann, bob, bea]}
  - wipe: b
  - expect: {within: 5s, asked_to_leave: [], released: [], joined: [ann, bob, bea]}
  - modify_criteria: {by: ann, criteria: {attributes: {role: [fire]}}}
  - expect: {result: ok, joined: [ann, fay], reply: {results: {b: {matches: 1}}}}
