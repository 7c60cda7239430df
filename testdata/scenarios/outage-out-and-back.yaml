name: A change that the primary never heard of does not count
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {attributes: {role: [medic]}}
      decliner: {attributes: {role: [medic]}, answers: decline}
      leaver: {attributes: {role: [medic]}}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - cut: [a, b]
  - expect: {within: 10s, stale: [b], joined: [c1, c2, leaver]}
  - update: {user: c2, attributes: {}}
  - update: {user: decliner, attributes: {}}
  - update: {user: c2, attributes: {role: [medic]}}
  - update: {user: decliner, attributes: {role: [medic]}}
  - leave: leaver
  - expect: {result: ok, joined: [c1, c2]}
  - heal: [a, b]
  - expect: {stale: [], asked_to_join: [], asked_to_leave: [], joined: [c1, c2], reasons: {decliner: declined, leaver: left}}
