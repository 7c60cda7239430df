name: By default a session outlives its initiator, and ends when nobody is left
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {attributes: {role: [medic]}}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - leave: c1
  - expect: {session: active, joined: [c2]}
  - leave: c2
  - expect: {session: released, release_reason: nobody_left, released: [], determining: []}
