name: A call with an alert's group and criteria goes by those criteria and has the raiser, and a list is refused
service: mcptt
systems:
  - id: a
    users: {victim: {rights: [participate, alert]}, ann: {rights: all}, amy: {attributes: &medic {role: [medic]}}}
  - id: b
    users: {fay: {attributes: &fire {role: [fire]}}, bob: {}}
steps:
  - alert: {by: victim, as: mayday, criteria: {attributes: *medic}}
  - start: {by: ann, group_of: mayday, invite: [fay]}
  - expect: {result: cannot_determine_participants}
  - start: {by: ann, group_of: mayday, criteria: {attributes: *fire}}
  - update: {user: bob, attributes: *medic}
  - expect: {reply: {group_id_kept: true}, joined: [ann, victim, fay], told: {ann: {first_criteria: {attributes: *fire}}}}
