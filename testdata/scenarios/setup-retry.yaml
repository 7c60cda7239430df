name: A retried set-up gives the same session and calls nobody twice, also after a crash
systems:
  - id: a
    users:
      c1: {rights: all}
      c2: {}
steps:
  - start: {by: c1, invite: [c2], request_id: one, group_id: "sip:flood@a.example"}
  - expect: {asked_to_join: [c2]}
  - restart: a
  - start: {by: c1, invite: [c2], request_id: one, group_id: "sip:flood@a.example"}
  - expect: {result: ok, reply: {group_id_kept: true}, asked_to_join: [], joined: [c1, c2]}
  - start: {by: c1, invite: [c2], request_id: two}
  - expect: {asked_to_join: [c2]}
