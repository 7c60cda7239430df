name: A partner with which the service is no longer shared cannot release the session
service: mcptt
systems:
  - id: a
    partners: {b: {rights: [release]}}
    users: {ann: {rights: all}, amy: {}}
  - id: b
    users: {bess: {rights: all}}
steps:
  - start: {by: ann, invite: [bess, amy], call_type: emergency}
  - reload: {system: a, partners: {b: {services: [mcdata]}}}
  - expect: {joined: [ann, amy]}
  - release: {by: bess}
  - expect: {result: not_interconnected, session: active}
