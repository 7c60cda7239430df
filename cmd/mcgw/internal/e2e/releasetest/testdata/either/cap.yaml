name: A partner's cap holds, and the user whom it kept out can have a place that is free
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {max_participants: 1}}
    users: {bob: {attributes: {role: [medic]}}, bea: {}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - update: {user: bea, attributes: {role: [medic]}}
  - expect: {asked_to_join: [bob], joined: [ann, bob]}
  - leave: bob
  - modify_participants: {by: ann, add: [bea]}
  - expect: {result: ok, asked_to_join: [bea], joined: [ann, bea]}
