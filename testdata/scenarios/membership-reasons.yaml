name: The first line of the membership rule that applies is the reason, also in a leave request
systems:
  - id: a
    users:
      c1: {rights: all}
      decliner: {attributes: {role: [medic]}, answers: decline}
      stays: {}
      visits: {}
  - id: b
    users:
      leaver: {attributes: {role: [medic]}}
      banned: {attributes: {role: [medic]}}
      paused: {attributes: {role: [medic]}}
      medic: {attributes: {role: [medic]}}
      retrained: {attributes: {role: [medic]}}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - leave: leaver
  - update: {user: retrained, attributes: {role: [fire]}}
  - modify_participants:
      by: c1
      add: [stays, {user: visits, stay_in: false}]
      remove: [banned, {user: paused, manually_remove: false}]
  - expect:
      joined: [c1, stays, visits, medic]
      asked_to_leave: [banned, paused, retrained]
      leave_reasons: {banned: manually_removed, paused: removed, retrained: no_match}
      reasons:
        decliner: declined
        leaver: left
        c1: initiator
        stays: stay_in
        banned: manually_removed
        visits: added
        paused: removed
        medic: matches
        retrained: no_match
  # An unmarked change lapses with the user's next verdict, or with new criteria.
  - update: {user: visits, attributes: {role: [medic]}}
  - expect: {asked_to_join: [], reasons: {visits: matches}}
  - update: {user: visits, attributes: {role: [police]}}
  - expect: {asked_to_leave: [visits]}
  - modify_criteria: {by: c1, criteria: {attributes: {role: [medic, fire]}}}
  - expect: {asked_to_join: [paused, retrained], asked_to_leave: [], joined: [c1, stays, paused, medic, retrained]}
