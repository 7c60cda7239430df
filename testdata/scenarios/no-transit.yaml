name: A partner's partner is out of reach, and an ID is one user however it is written
systems:
  - id: a
    users:
      a1: {attributes: {role: [medic]}}
  - id: b
    users:
      b1: {rights: all}
  - id: c
    users:
      c1: {attributes: {role: [medic]}}
steps:
  - start: {by: b1, criteria: {attributes: {role: [medic]}}}
  - expect: {joined: [b1, a1], determining: [a, b]}
  - modify_participants: {by: b1, add: [c1], remove: [" <SIP:a%31@A.Example> "]}
  - expect: {result: partial, refused_for: {c1: {reason: not_interconnected}}, asked_to_leave: [a1], joined: [b1]}
  - modify_participants: {by: b1, add: [a1, "sip:a1@a.example;transport=tls"]}
  - expect: {result: invalid, joined: [b1]}
