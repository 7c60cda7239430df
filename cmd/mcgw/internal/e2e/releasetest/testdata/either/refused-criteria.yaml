name: The users of a partner that refuses new criteria stay in, and it takes the next that it can
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {attributes: [role]}}
    users: {bob: {attributes: {role: [medic]}}, fay: {attributes: {role: [fire]}}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [ann, bob]}
  - modify_criteria: {by: ann, criteria: {attributes: {role: [medic], shift: [day]}}}
  - wait: 700ms # Heartbeats compare digests meanwhile.
  - expect: {asked_to_leave: [], asked_to_join: [], joined: [ann, bob]}
  - modify_criteria: {by: ann, criteria: {attributes: {role: [fire]}}}
  - expect: {result: ok, joined: [ann, fay]}
