name: Every term must hold, and within a term any one value will do
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      fits: {attributes: {role: [fire], duty: [active]}, aliases: ["sip:boat.1@b.example"], at: [47.59, 7.59]}
      also: {attributes: {role: [cook, medic], duty: [active]}, aliases: ["sip:air@b.example"], at: [48.59, 7.59]}
      far: {attributes: {role: [fire], duty: [active]}, aliases: ["sip:boat.2@b.example"], at: [49.59, 7.59]}
      nowhere: {attributes: {role: [fire], duty: [active]}, aliases: ["sip:boat.3@b.example"]}
      resting: {attributes: {role: [fire]}, aliases: ["sip:boat.4@b.example"], at: [47.59, 7.59]}
      ashore: {attributes: {role: [fire], duty: [active]}, aliases: ["sip:truck@b.example"], at: [47.59, 7.59]}
  - id: c
    users:
      unasked: {attributes: {role: [fire], duty: [active]}, aliases: ["sip:boat.1@c.example"], at: [47.59, 7.59]}
steps:
  - start:
      by: c1
      criteria:
        areas:
          - circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}
          - circle: {latitude: 48.59, longitude: 7.59, radius_meters: 1000}
        attributes: {role: [medic, fire], duty: [active]}
        functional_aliases: ["sip:boat.*", "sip:air@b.example"]
        systems: [b]
  - expect: {joined: [c1, fits, also], determining: [b]}
  - modify_criteria: {by: c1, criteria: {}}
  - expect: {result: cannot_determine_participants, joined: [c1, fits, also]}
  - modify_criteria: {by: c1, criteria: {attributes: {role: [fire]}, systems: [elsewhere]}}
  - expect: {result: not_interconnected, joined: [c1, fits, also]}
  - modify_criteria: {by: c1, criteria: {functional_aliases: ["sip:boat.1@*"]}}
  - expect: {asked_to_join: [unasked], asked_to_leave: [also], determining: [a, b, c]}
