name: A partner's silent user is rung again when added by hand, also by the partner, and a user who is in is not
systems:
  - id: a
    policy: {invite_timeout: 300ms, reinvite_interval: 1h}
    partners: {b: {rights: [modify_participants]}}
    users: {ann: {rights: all}}
  - id: b
    users: {bob: {attributes: &medic {role: [medic]}, answers: silent}, bea: {attributes: *medic}}
steps:
  - start: {by: ann, criteria: {attributes: *medic}}
  - expect: {within: 3s, obstacles: {bob: silent}}
  - modify_participants: {add: [bob, bea]}
  - expect: {asked_to_join: [bob]}
  - expect: {within: 3s, obstacles: {bob: silent}}
  - modify_participants: {at: b, add: [bob]}
  - expect: {asked_to_join: [bob]}
