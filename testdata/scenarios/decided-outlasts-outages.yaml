name: A session that the server decides outlasts restarts and a cut link, and rings nobody twice
systems:
  - id: a
    policy: {reinvite_interval: 200ms}
    users:
      ann: {}
  - id: b
    users:
      bob: {attributes: {role: [medic]}}
      cy: {}
steps:
  - start: {by: ann, server_decides: true, criteria: {text: role=medic}}
  - expect: {asked_to_join: [bob], joined: [ann, bob]}
  - restart: a
  - restart: b
  - detach: a
  - update: {user: cy, attributes: {role: [medic]}}
  - expect: {asked_to_join: [], joined: [ann, bob], obstacles: {cy: not_invited}}
  - attach: a
  - expect: {asked_to_join: [cy], joined: [ann, bob, cy]}
  - lose: cy
  - expect: {within: 10s, asked_to_join: [cy], joined: [ann, bob, cy]}
  - cut: [a, b]
  - update: {user: bob, attributes: {}}
  - heal: [a, b]
  - expect: {asked_to_join: [], asked_to_leave: [bob], joined: [ann, cy]}
  - restart_server: a
  - expect: {asked_to_leave: [cy], states: {cy: out}}
