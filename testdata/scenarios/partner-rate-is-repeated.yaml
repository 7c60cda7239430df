name: A request that a partner refuses for its rate is repeated
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    partners: {a: {requests_per_second: 1}}
    users: {bob: {}, bea: {}}
steps:
  - start: {by: ann, as: first, invite: [bob]}
  - start: {by: ann, as: second, invite: [bob]}
  - start: {by: ann, invite: [bea]}
  - expect: {within: 15s, joined: [ann, bea], results: {b: {result: ok}}}
  - expect: {in: first, within: 15s, joined: [ann, bob]}
  - expect: {in: second, within: 15s, joined: [ann, bob]}
