name: The maximum duration ends an ordinary session and spares an older emergency
systems:
  - id: a
    policy: {max_duration: 1s}
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {}
steps:
  - start: {by: c1, as: emergency, invite: [c2], call_type: emergency}
  - start: {by: c1, as: routine, invite: [c2]}
  - expect: {in: routine, within: 10s, session: released, release_reason: max_duration, released: [c1, c2]}
  - expect: {in: emergency, session: active, joined: [c1, c2]}
