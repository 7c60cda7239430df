name: A user without the right is out whatever the marks, and when it comes the other lines decide again
systems:
  - id: a
    users: {ann: {rights: all}, amy: {}, gone: {}}
  - id: b
    users: {bob: {}, removed: {}, quit: {}}
steps:
  - start: {by: ann, invite: [{user: amy, stay_in: true}, {user: bob, stay_in: true}, gone, removed, quit]}
  - leave: gone
  - leave: quit
  - expect: {joined: [ann, amy, bob, removed]}
  - update: {user: amy, rights: []}
  - update: {user: bob, rights: []}
  - update: {user: gone, rights: []}
  - update: {user: quit, rights: []}
  - update: {user: removed, rights: []}
  - expect:
      joined: [ann]
      leave_reasons: {amy: barred, bob: barred}
      states: {amy: out, bob: out}
      reasons: {amy: barred, bob: barred}
      obstacles: {amy: no_right, bob: no_right}
  - modify_participants: {by: ann, add: [amy, bob]}
  - expect: {result: partial, refused: [amy, bob], reply: {outcome: failure}}
  - rejoin: bob
  - expect: {result: not_allowed_to_participate}
  - modify_participants: {by: ann, remove: [removed]}
  - restart: a
  - wipe: b
  - expect: {asked_to_join: [], joined: [ann], obstacles: {amy: no_right, bob: no_right}}
  - update: {user: amy, rights: [participate]}
  - update: {user: bob, rights: [participate]}
  - update: {user: gone, rights: [participate]}
  - update: {user: quit, rights: [participate]}
  - update: {user: removed, rights: [participate]}
  - expect:
      asked_to_join: [amy, bob]
      joined: [ann, amy, bob]
      reasons: {amy: stay_in, bob: stay_in, gone: left, quit: left, removed: manually_removed}
  - update: {user: ann, rights: [initiate]}
  - expect: {joined: [amy, bob], obstacles: {ann: no_right}}
