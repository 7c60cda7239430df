name: A partner's removal of its own user holds against the primary, the criteria, restarts and a wipe, until it is undone
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {boss: {rights: [modify_participants]}, bob: {attributes: &medic {role: [medic]}}, bea: {attributes: *medic}, ben: {}}
steps:
  - start: {by: ann, criteria: {attributes: *medic}}
  - modify_participants: {by: bea, remove: [bob]}
  - expect: {result: not_authorized}
  - modify_participants: {by: boss, remove: [bob, ben]}
  - expect: {result: ok, joined: [ann, bea], obstacles: {bob: removed_at_home}, told: {ann: {left: [bob]}}}
  - update: {user: ben, attributes: *medic}
  - update: {user: bob, attributes: {}}
  - update: {user: bob, attributes: *medic}
  - modify_participants: {by: ann, add: [bob]}
  - expect: {refused: [bob], asked_to_join: [], obstacles: {bob: removed_at_home, ben: removed_at_home}}
  - rejoin: bob
  - expect: {result: not_allowed_to_participate}
  - restart: a
  - restart: b
  - wipe: b
  - expect: {within: 5s, joined: [ann, bea], obstacles: {bob: removed_at_home, ben: removed_at_home}}
  - modify_participants: {at: b, add: [bob, ben]}
  - expect: {result: ok, joined: [ann, bob, bea, ben], obstacles: {bob: none}}
