# What a release's stored state is recorded from. System a ends up with every
# kind of session, and with users in every state and on every line of the rule.
name: A history that leaves something of everything in the journal
service: mcptt
systems:
  - id: a
    policy: {max_participants: 5, acknowledge_timeout: 100ms}
    partners: {b: {attributes: [role]}}
    users:
      ann: {rights: all, aliases: ["sip:chief@a.example"], at: [47.59, 7.59]}
      medic: {attributes: {role: [medic]}, at: [47.59, 7.59], sdp_answer: "v=0 medic"}
      declines: {attributes: {role: [medic]}, at: [47.59, 7.59], answers: decline}
      rings: {attributes: {role: [medic]}, at: [47.59, 7.59], answers: silent}
      leaves: {attributes: {role: [medic]}, at: [47.59, 7.59]}
      waits: {at: [47.59, 7.59]}
      stays: {}
      barred: {rights: []}
  - id: b
    users:
      bea: {rights: all}
      removed: {attributes: {role: [medic]}, at: [47.59, 7.59]}
      visitor: {}
      helper: {attributes: {role: [medic]}, at: [47.59, 7.59]}
steps:
  - start: {by: ann, invite: [medic, helper]}
  - release: {by: ann}
  - start: {by: ann, server_decides: true, sdp_offer: "v=0 decided", criteria: {text: "role=medic"}}
  - expect: {joined: [ann, removed, helper]}
  - start:
      by: ann
      sdp_offer: "v=0 session"
      bodies: {application/vnd.3gpp.mcdata-signalling: what the file is}
      invite: [{user: visitor, sdp_offer: "v=0 leg"}]
  - expect: {joined: [ann, visitor]}
  - alert: {by: ann, as: alarm, criteria: {attributes: {role: [medic]}}}
  - start: {by: ann, group_of: alarm}
  - modify_participants: {by: ann, add: [barred]}
  - expect: {obstacles: {barred: no_right}}
  - start: {by: bea, criteria: {attributes: {role: [medic]}}}
  - modify_participants: {by: ann, remove: [leaves]}
  - modify_criteria: {by: bea, criteria: {attributes: {station: [north]}}}
  - expect: {obstacles: {leaves: removed_at_home}, results: {a: {accepted_version: 1}}}
  - start:
      by: ann
      alias: "sip:chief@a.example"
      call_type: emergency
      criteria:
        attributes: {role: [medic]}
        areas:
          - circle: {latitude: 47.59, longitude: 7.59, radius_meters: 3000}
          - geojson: {type: Polygon, coordinates: [[[7, 47], [8, 47], [8, 48], [7, 47]]]}
  - leave: leaves
  - modify_participants: {by: ann, add: [stays, {user: visitor, stay_in: false}], remove: [removed]}
  - update: {user: waits, attributes: {role: [medic]}}
  - expect: {joined: [ann, medic, helper, stays, visitor], waiting: [waits]}
  - expect: {within: 10s, responded: true}
