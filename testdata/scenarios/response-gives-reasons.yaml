name: The session response says why each user was not reached, and how each system dealt with the session
systems:
  - id: a
    users: {ann: {rights: all}, amy: {}, busy: {answers: decline}}
  - id: b
    users: {barred: {rights: []}}
  - id: c
    partners: {a: {accept_sessions: false}}
    users: {cat: {}}
  - id: d
    partners: {a: {max_participants: 1}}
    users: {dan: {}, don: {}}
steps:
  - start: {by: ann, invite: [amy, busy, barred, cat, dan, don]}
  - expect:
      response:
        established: true
        reached: [amy, dan]
        not_reached: [busy, barred, cat, don]
        obstacles: {busy: declined, barred: no_right, cat: system_refuses, don: system_full}
        results: {c: {result: not_interconnected, warning: 180}, d: {result: ok}}
  - start: {by: ann, invite: [busy]}
  - expect: {response: {established: true, obstacles: {busy: declined}}}
  - start: {by: ann, invite: [barred, cat]}
  - expect: {session: active, response: {established: false, not_reached: [barred, cat]}}
  - update: {user: barred, rights: [participate]}
  - expect: {joined: [ann, barred]}
