name: Moving out counts beyond the margin and after the delay; new criteria count at once
only_evaluator: gateway
systems:
  - id: a
    users:
      c1: {rights: all}
  - id: b
    policy: {exit_margin: 100m, exit_delay: 1500ms}
    users:
      edge: {at: [47.590, 7.59]}
      glitch: {at: [47.590, 7.59]}
      leaver: {at: [47.590, 7.59]}
      outside: {at: [47.5995, 7.59]}
steps:
  - start: {by: c1, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 1000}}]}}
  - expect: {joined: [c1, edge, glitch, leaver]}
  # 56 m outside, and 1.2 km outside.
  - update: {user: edge, at: [47.5995, 7.59]}
  - update: {user: glitch, at: [47.610, 7.59]}
  - update: {user: glitch, at: [47.590, 7.59]}
  - update: {user: leaver, at: [47.610, 7.59]}
  - expect: {asked_to_leave: []}
  - expect: {within: 10s, asked_to_leave: [leaver], joined: [c1, edge, glitch]}
  - modify_criteria: {by: c1, criteria: {areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 500}}]}}
  - expect: {asked_to_leave: [edge], joined: [c1, glitch]}
