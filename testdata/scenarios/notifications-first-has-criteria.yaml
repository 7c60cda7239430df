name: Every recipient's first participant notification has the resulting criteria
systems:
  - id: a
    policy: {require_attributes: {duty: [active]}}
    users: {ann: {rights: all}, amy: {attributes: &fit {role: [medic], duty: [active]}}}
  - id: b
    users: {boss: {rights: all, attributes: *fit}, late: {rights: all}, bob: {attributes: *fit}}
steps:
  - start: {by: ann, criteria: {attributes: {role: [medic]}}}
  - update: {user: late, attributes: *fit}
  - restart: b
  - update: {user: amy, rights: all}
  - update: {user: bob, rights: all}
  - expect: {told: {ann: &told {first_criteria: {attributes: *fit}}, amy: *told, boss: *told, late: *told, bob: *told}}
  - alert: {by: ann, as: mayday, criteria: {attributes: {role: [medic]}}}
  - start: {by: ann, group_of: mayday}
  - expect: {told: {ann: *told, amy: *told, boss: *told}}
  - start: {by: ann, criteria: {attributes: {role: [diver]}}}
  - expect: {told: {ann: {first_criteria: {attributes: {role: [diver], duty: [active]}}}}}
