name: The primary's policy narrows criteria for everyone, and a partner's narrows them further
systems:
  - id: a
    policy: {require_attributes: {duty: [active]}}
    users:
      c1: {rights: all}
      c2: {attributes: {role: [medic], duty: [active]}}
  - id: b
    policy: {require_attributes: {cleared: [abroad]}}
    users:
      cleared: {attributes: {role: [medic, fire], duty: [active], cleared: [abroad]}}
      uncleared: {attributes: {role: [medic], duty: [active]}}
      resting: {attributes: {role: [medic], duty: [rest], cleared: [abroad]}}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect:
      joined: [c1, c2, cleared]
      reply: {resulting_criteria: {attributes: {role: [medic], duty: [active]}}}
      results: {b: {matches: 1, narrowed_criteria: {attributes: {role: [medic], duty: [active], cleared: [abroad]}}}}
  - modify_criteria: {by: c1, criteria: {attributes: {role: [fire], duty: [active, rest]}}}
  - expect:
      joined: [c1, cleared]
      reply:
        resulting_criteria: {attributes: {role: [fire], duty: [active]}}
        results:
          a: {matches: 0}
          b: {matches: 1, narrowed_criteria: {attributes: {role: [fire], duty: [active], cleared: [abroad]}}}
      told: {c1: {resulting_criteria: {attributes: {role: [fire], duty: [active]}}}}
  - modify_criteria: {by: c1, criteria: {attributes: {duty: [rest]}}}
  - expect: {result: cannot_determine_participants, joined: [c1, cleared]}
