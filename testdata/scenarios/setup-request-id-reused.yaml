name: Another request under a request ID that was used before is no retry
systems:
  - id: a
    users: {ann: {rights: all}, amy: {attributes: {role: [medic]}}, abe: {}}
steps:
  - alert: {by: ann, request_id: r1, criteria: {attributes: {role: [medic]}}}
  - cancel_alert: {by: ann}
  - start: {by: ann, request_id: r1, invite: [abe]}
  - expect: {result: ok, session: active, joined: [ann, abe]}
