name: Each request needs its own right, and a refusal changes nothing
systems:
  - id: a
    users:
      starter: {rights: [participate, initiate]}
      urgent: {rights: [participate, initiate, emergency]}
      adder: {rights: [participate, modify_participants]}
      selector: {rights: [participate, modify_criteria]}
      closer: {rights: [participate, release]}
      medic: {attributes: {role: [medic]}}
      barred: {rights: [], attributes: {role: [medic]}}
  - id: b
    users:
      guest: {rights: all}
steps:
  - start: {by: starter, invite: [medic], call_type: emergency}
  - expect: {result: not_authorized}
  - start: {by: urgent, invite: [medic], call_type: imminent_peril}
  - expect: {result: not_authorized}
  - alert: {by: urgent, criteria: {attributes: {role: [medic]}}}
  - expect: {result: not_authorized, asked_to_join: []}
  - start: {by: urgent, invite: [medic], call_type: emergency}
  - release: {by: urgent}
  - expect: {result: ok, session: released, release_reason: user, released: [medic]}
  - start: {by: starter, invite: [adder, selector, closer, guest], location: [47.59, 7.59]}
  - expect: {result: ok, invitations: {adder: {location: none}, guest: {location: none}}}
  - modify_participants: {by: starter, add: [medic]}
  - expect: {result: not_authorized}
  - modify_participants: {by: selector, add: [medic]}
  - expect: {result: not_authorized}
  - modify_criteria: {by: adder, criteria: {attributes: {role: [medic]}}}
  - expect: {result: not_authorized}
  - release: {by: adder}
  - expect: {result: not_authorized}
  # Rights in a partner system count for nothing at the primary.
  - modify_participants: {by: guest, add: [medic]}
  - expect: {result: not_authorized}
  - modify_criteria: {by: guest, criteria: {attributes: {role: [medic]}}}
  - expect: {result: not_authorized}
  - release: {by: guest}
  - expect: {result: not_authorized, asked_to_join: [], determining: [], joined: [starter, adder, selector, closer, guest]}
  - modify_criteria: {by: selector, criteria: {attributes: {role: [medic]}}}
  - expect: {result: ok, asked_to_join: [medic]}
  - update: {user: barred, rights: [participate]}
  - update: {user: medic, rights: []}
  - expect: {asked_to_join: [barred], asked_to_leave: [medic]}
  - modify_participants: {by: adder, remove: [guest, starter]}
  - expect: {result: partial, refused: [starter], asked_to_leave: [guest]}
  - release: {by: closer}
  - expect: {result: ok, released: [starter, adder, selector, barred], joined: []}
