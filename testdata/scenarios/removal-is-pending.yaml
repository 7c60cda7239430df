name: A change for a user who cannot be reached is pending, and nobody is told "left" before it is so
systems:
  - id: a
    policy: {partner_timeout: 300ms}
    users: {ann: {rights: all}, amy: {}}
  - id: b
    users: {bob: {}, bea: {}, ben: {}}
  - id: c
    users: {chief: {rights: [participate, view_participants]}}
steps:
  - start: {by: ann, invite: [amy, bob, ben, chief]}
  - stop: b
  - expect: {within: 5s, stale: [b]}
  - modify_participants: {by: ann, remove: [bob], add: [bea]}
  - expect: {result: partial, reply: {outcome: partial}, refused: [], pending: {bob: link_down, bea: link_down}}
  - restart: a
  - expect:
      states: {bob: leaving}
      obstacles: {bob: link_down}
      told: {ann: &all {left: [], list: [ann, amy, bob, ben, chief]}, chief: *all}
  - resume: b
  - expect: {joined: [ann, amy, bea, ben, chief], told: {ann: {left: [bob]}, chief: {left: [bob]}}}
  - detach: b
  - modify_participants: {by: ann, remove: [ben]}
  - expect: {result: partial, told: {ann: {left: []}}}
  - attach: b
  - expect: {told: {ann: {left: [ben]}}}
  - detach: a
  - modify_participants: {remove: [amy]}
  - expect: {pending: {amy: server_detached}, told: {chief: {left: []}}}
  - attach: a
  - expect: {joined: [ann, bea, chief], told: {chief: {left: [amy]}}}
