name: Keys, values and labels match in any case where policy says so, also in what is required and agreed
systems:
  - id: a
    users:
      disp: {rights: all}
      exact: {attributes: {role: [medic]}}
  - id: b
    policy: {ignore_case: true, require_attributes: {DUTY: [Active]}}
    partners: {a: {attributes: [ROLE]}}
    labels: {Rescue: {attributes: {role: [MEDIC]}}}
    users:
      bob: {attributes: {role: [medic], duty: [active]}}
      off: {attributes: {role: [medic], duty: [rest]}}
steps:
  - start: {by: disp, criteria: {attributes: {Role: [Medic]}}}
  - expect: {joined: [disp, bob]}
  - start: {by: disp, criteria: {labels: [rescue]}}
  - expect: {joined: [disp, bob], results: {a: {unknown_labels: [rescue]}, b: {unknown_labels: []}}}
