name: A released partner's user is not said to have left before that is so
systems:
  - id: a
    users: {ann: {rights: all}}
  - id: b
    users: {boss: {rights: all}, bob: {}}
steps:
  - start: {by: ann, invite: [boss, bob]}
  # The release has no way to take out a user of its own.
  - modify_participants: {by: boss, remove: [bob]}
  - expect: {result: not_authorized, joined: [ann, boss, bob]}
  - stop: b
  - expect: {within: 5s, stale: [b]}
  - modify_participants: {by: ann, remove: [bob]}
  - expect: {pending: {bob: link_down}, told: {ann: {left: []}}}
  - resume: b
  - expect: {joined: [ann, boss], told: {ann: {left: [bob]}}}
