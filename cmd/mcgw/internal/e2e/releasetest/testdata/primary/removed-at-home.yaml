name: A partner takes its own user out of a released primary's session, and can do no more than that
systems:
  - id: a
    users: {ann: {rights: all}, amy: {}}
  - id: b
    users: {boss: {rights: all}, bob: {}}
steps:
  - start: {by: ann, invite: [amy, boss, bob]}
  - modify_participants: {by: boss, remove: [bob]}
  - expect: {result: ok, asked_to_leave: [bob], joined: [ann, amy, boss], reasons: {bob: barred}}
  - modify_participants: {by: boss, remove: [amy]}
  - expect: {result: not_authorized}
  - release: {at: b}
  - expect: {result: not_authorized, joined: [ann, amy, boss]}
  # A released primary keeps a barred user out until the user is added again.
  - modify_participants: {by: boss, add: [bob]}
  - modify_participants: {by: ann, add: [bob]}
  - expect: {result: ok, asked_to_join: [bob], joined: [ann, amy, boss, bob]}
