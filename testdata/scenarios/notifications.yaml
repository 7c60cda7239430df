name: The initiator and entitled participants of every system are told the changes
systems:
  - id: a
    users:
      c1: {rights: [participate, initiate, modify_criteria]}
      plain: {attributes: {role: [medic]}}
      outsider: {rights: [participate, view_participants]}
  - id: b
    users:
      viewer: {rights: [participate, view_participants], attributes: {role: [medic]}}
      guest: {attributes: {role: [medic]}}
  - id: c
    users:
      late: {rights: [participate, view_participants], sdp_answer: answer-of-late}
steps:
  - start: {by: c1, criteria: {attributes: {role: [medic]}}}
  - expect:
      notified: [c1, viewer]
      told:
        c1: {list: [c1, plain, viewer, guest]}
        viewer: {list: [c1, plain, viewer, guest], resulting_criteria: {attributes: {role: [medic]}}}
  - update: {user: late, attributes: {role: [medic]}}
  - expect:
      notified: [c1, viewer, late]
      told:
        c1: {joined: [late], left: [], sdp_answers: {late: answer-of-late}}
        viewer: {joined: [late], left: [], sdp_answers: {late: ""}}
        late: {list: [c1, plain, viewer, guest, late], resulting_criteria: {attributes: {role: [medic]}}}
  - leave: viewer
  - expect: {notified: [c1, late], told: {c1: {joined: [], left: [viewer]}, late: {joined: [], left: [viewer]}}}
  - modify_criteria: {by: c1, criteria: {attributes: {role: [medic, fire]}}}
  - expect: {told: {late: {joined: [], left: [], resulting_criteria: {attributes: {role: [medic, fire]}}}}}
  - cut: [a, c]
  - leave: plain
  - heal: [a, c]
  - expect: {told: {late: {list: [c1, guest, late]}}}
