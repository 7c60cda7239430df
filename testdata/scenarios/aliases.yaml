name: An alias in a request or an answer must be active for that user, and may be shared
systems:
  - id: a
    users:
      c1: {rights: all, aliases: ["sip:chief@a.example"]}
      pretender: {answer_alias: "sip:chief@a.example"}
  - id: b
    users:
      day: {aliases: ["sip:boat.1@b.example"], answer_alias: "sip:boat.1@b.example"}
      night: {aliases: ["sip:boat.1@b.example"], answer_alias: "sip:boat.1@b.example"}
      early: {answer_alias: "sip:boat.2@b.example"}
      driver: {aliases: ["sip:truck.1@b.example"]}
steps:
  - start: {by: c1, alias: "sip:deputy@a.example", invite: [day]}
  - expect: {result: alias_not_active}
  - alert: {by: c1, alias: "sip:deputy@a.example", criteria: {functional_aliases: ["*"]}}
  - expect: {result: alias_not_active, asked_to_join: []}
  - start: {by: c1, alias: "sip:chief@a.example", criteria: {functional_aliases: ["sip:boat.*@b.example"]}}
  - expect:
      joined: [c1, day, night]
      told: {c1: {aliases: {day: "sip:boat.1@b.example", night: "sip:boat.1@b.example"}}}
  - modify_participants: {by: c1, alias: "sip:deputy@a.example", remove: [day]}
  - expect: {result: alias_not_active}
  - modify_criteria: {by: c1, alias: "sip:deputy@a.example", criteria: {functional_aliases: ["sip:truck.*"]}}
  - expect: {result: alias_not_active}
  - release: {by: c1, alias: "sip:deputy@a.example"}
  - expect: {result: alias_not_active, joined: [c1, day, night]}
  - modify_participants: {by: c1, alias: "sip:chief@a.example", add: [pretender, early]}
  - expect: {asked_to_join: [pretender, early], joined: [c1, day, night], states: {pretender: asked, early: asked}}
  - update: {user: early, aliases: ["sip:boat.2@b.example"]}
  - update: {user: day, aliases: []}
  - expect: {asked_to_join: [], asked_to_leave: [day], joined: [c1, night, early]}
