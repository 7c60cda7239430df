name: An alert follows its criteria in every system until it is cancelled
service: mcptt
systems:
  - id: a
    users:
      c1: {rights: [participate, alert, share_location]}
      c2: {at: [47.59, 7.59]}
      chief: {rights: all}
  - id: b
    users:
      c3: {at: [47.59, 7.60]}
      c4: {at: [47.70, 7.59]}
steps:
  - alert: {by: c1}
  - expect: {result: cannot_determine_participants}
  - alert: {by: c1, location: [47.59, 7.59], criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}}
  - expect:
      result: ok
      asked_to_join: [c2, c3]
      invitations: {c3: {alert: true, initiator: c1, location: [47.59, 7.59]}}
      determining: [a, b]
  - update: {user: c4, at: [47.60, 7.59]}
  - update: {user: c3, at: [47.70, 7.60]}
  - expect: {asked_to_join: [c4], asked_to_leave: [c3]}
  - cancel_alert: {by: c2}
  - expect: {result: not_authorized, session: active}
  - cancel_alert: {by: chief}
  - expect: {result: ok, released: [c1, c2, c4], session: released, determining: []}
  - update: {user: c3, at: [47.59, 7.60]}
  - expect: {asked_to_join: []}
