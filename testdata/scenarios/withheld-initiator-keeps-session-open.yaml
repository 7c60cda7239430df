name: A session with no match stays open although its initiator may not participate
service: mcptt
systems:
  - id: a
    users: {ann: {rights: [initiate, emergency]}, amy: {}}
steps:
  - start: {by: ann, call_type: emergency, criteria: {attributes: &m {role: [medic]}}}
  - expect: {result: partial, session: active, obstacles: {ann: no_right}}
  - update: {user: amy, attributes: *m}
  - expect: {session: active, states: {amy: joined}}
