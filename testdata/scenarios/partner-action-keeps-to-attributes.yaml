name: A partner that may modify the criteria selects only on what its agreement allows
service: mcptt
systems:
  - id: a
    partners: {b: {rights: [modify_criteria], attributes: [role]}}
    users: {ann: {rights: all}, cora: {attributes: {unit: [covert]}}}
  - id: b
    users: {bess: {rights: all}}
steps:
  - start: {by: ann, invite: [bess]}
  - modify_criteria: {by: bess, criteria: {attributes: {unit: [covert]}}}
  - expect: {result: not_interconnected, joined: [ann, bess], told: {bess: {list: [ann, bess]}}}
