name: A supplied group ID is kept if it is ours and free, and its next session is a new one
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    users:
      c2: {}
steps:
  - start: {by: c1, as: first, invite: [c2], group_id: "sip:flood@a.example"}
  - expect: {result: ok, reply: {group_id_kept: true, preconfigured_group: "sip:preconfigured@a.example"}}
  - start: {by: c1, invite: [c2], group_of: first}
  - expect: {result: ok, reply: {group_id_kept: false}}
  - start: {by: c1, invite: [c2], group_id: "sip:flood@b.example"}
  - expect: {result: ok, reply: {group_id_kept: false}}
  # The old session's release reaches the partner together with the new one's request.
  - use: first
  - cut: [a, b]
  - release: {by: c1}
  - start: {by: c1, as: second, invite: [c2], group_of: first}
  - heal: [a, b]
  - expect: {in: first, released: [c2], joined: []}
  - expect: {in: second, reply: {group_id_kept: true}, asked_to_join: [c2], released: [], joined: [c1, c2]}
  - leave: c2
  - rejoin: c2
  - expect: {in: second, result: ok, joined: [c1, c2]}
