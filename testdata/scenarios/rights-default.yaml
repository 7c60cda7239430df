name: Default rights apply where a profile has none, and each system judges its own users
systems:
  - id: a
    policy: {default_rights: [participate, initiate]}
    users:
      c1: {}
      limited: {rights: [participate]}
  - id: b
    policy: {default_rights: []}
    users:
      plain: {attributes: {role: [medic]}}
      allowed: {rights: [participate], attributes: {role: [medic]}}
steps:
  - start: {by: limited, invite: [c1]}
  - expect: {result: not_authorized}
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect: {result: ok, asked_to_join: [allowed], joined: [c1, allowed]}
  - modify_participants: {add: [plain]}
  - expect: {asked_to_join: [], joined: [c1, allowed], reasons: {plain: barred}}
