name: MCData has warning 179 for a system that we do not interconnect with, and 180 for one that refuses us
service: mcdata
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {accept_sessions: false}}
    users: {bob: {}}
steps:
  - start: {by: ann, invite: ["sip:eve@elsewhere.example"]}
  - expect: {result: not_interconnected, warning: 179}
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - expect: {results: {b: {result: not_interconnected, warning: 180}}}
  - modify_participants: {by: ann, add: [bob]}
  - expect: {refused_for: {bob: {reason: not_interconnected, warning: 180}}}
