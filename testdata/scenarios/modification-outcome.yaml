name: A modification succeeds, is partial or fails, and each leave request names the group
systems:
  - id: a
    users: {ann: {rights: all}, amy: {}, abe: {}, barred: {rights: []}}
  - id: b
    users: {bob: {}, bea: {}, banned: {rights: []}}
steps:
  - start: {by: ann, group_id: &group "sip:flood@a.example", invite: [amy, bob, bea]}
  - restart_server: b
  - modify_participants: {by: ann, remove: [amy, bob]}
  - expect: {result: ok, reply: {outcome: success}, leave_groups: {amy: *group, bob: *group}}
  - modify_participants: {at: b, remove: [bea]}
  - expect: {reply: {outcome: success}, leave_groups: {bea: *group}}
  - modify_participants: {add: [abe, barred]}
  - expect: {result: partial, reply: {outcome: partial}, refused: [barred]}
  - modify_participants: {by: ann, add: [barred, banned], remove: [ann]}
  - expect: {result: partial, reply: {outcome: failure}, refused: [barred, banned, ann]}
