name: Criteria as text are read as attributes, circles and labels
systems:
  - id: a
    users:
      ann: {rights: all}
  - id: b
    labels: {boats: {attributes: {kit: [boat]}}}
    users:
      bob: {attributes: {role: [medic], kit: [boat]}, at: [47.59, 7.59]}
      cy: {attributes: {role: [medic]}, at: [47.59, 7.59]}
      dee: {attributes: {role: [medic], kit: [boat]}, at: [48.59, 7.59]}
steps:
  - start: {by: ann, criteria: {text: "role=medic, circle=47.59 7.59 3000, boats"}}
  - expect:
      joined: [ann, bob]
      reply:
        resulting_criteria: {attributes: {role: [medic]}, labels: [boats], areas: [{circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}}]}
