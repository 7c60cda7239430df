package siptest

import (
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

func TestACallFollowsItsCriteriaInEveryServiceBetweenAnyTwoServers(t *testing.T) {
	mixes(t, func(t *testing.T, a, b side) {
		for _, service := range []sipsim.Service{"mcptt", "mcvideo", "mcdata"} {
			t.Run(string(service), func(t *testing.T) {
				a, b := a, b
				a.service, b.users = service, []sipsim.User{medic(bob), {ID: cy}, {ID: dee, Traits: []string{"role=police"}}}
				p := start(t, a, b)
				want := adhocv1.Service(adhocv1.Service_value["SERVICE_"+strings.ToUpper(string(service))])
				if a.grpc {
					p.startSession(&adhocv1.Setup{Service: want, Criteria: &adhocv1.Criteria{Text: medics}})
				} else {
					p.call(medics)
				}
				p.in(bob)
				equal(p, "the service at b", p.b.session().GetService(), want)
				equal(p, "whether the server decides", p.b.session().GetServerDecides(), !a.grpc)
				p.b.put(medic(cy))
				p.in(bob, cy)
				p.b.put(sipsim.User{ID: bob})
				p.in(cy)

				if a.grpc {
					must(p.a.Server.Client().ModifyCriteria(p.ctx, &localv1.ModifyCriteriaRequest{
						SessionId: p.a.session().GetSessionId(), User: ann, Criteria: &adhocv1.Criteria{Text: "role=police"},
					}))
				} else {
					must(0, p.a.SIP.SetCriteria(p.ctx, group, "role=police"))
				}
				p.in(dee)
				p.release()
				if p.over(); !b.grpc {
					p.b.receives("release")
					equal(p, "times rung", []int{p.b.SIP.Rung(bob), p.b.SIP.Rung(cy), p.b.SIP.Rung(dee)}, []int{1, 1, 1})
				}
			})
		}
	})
}

func TestEachLegHasItsOwnOfferAndAnswer(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{medic(bob), medic(cy)}})
	p.call(medics)
	p.in(bob, cy)
	seen := map[string]bool{}
	for _, user := range []string{bob, cy} {
		offered, answered := p.a.leg(user).SDP()
		answer, offer := p.b.leg(user).SDP()
		equal(p, "the offer for "+user, offer, offered)
		equal(p, "the answer of "+user, answered, answer)
		seen[offer] = true
	}
	equal(p, "different offers", len(seen), 2)
}

func TestWhatTheCallerSaysReachesTheInviteeUnread(t *testing.T) {
	p := start(t, side{}, side{})
	const criteria = " Zug \"ICE 4\" & <Bahnsteig>,é "
	signalling := sipsim.Part{Type: "application/vnd.3gpp.mcdata-signalling", Content: "\x00\x01\xff\r\n--\x80"}
	invite := p.a.SIP.Invitation(sipsim.Call{Group: group, Caller: ann, Criteria: criteria, Extra: "<adhoc-emergency-ind>true</adhoc-emergency-ind>" +
		"<user-requested-priority>100401</user-requested-priority><adhoc-additional-information>bring boats</adhoc-additional-information>"},
		bob, sipsim.SDP(8000), signalling).With("Resource-Priority: mcpttp.15")
	ok := must(p.a.SIP.Dial(p.ctx, group, bob, invite))
	p.answered(ok, 200)
	p.contains("the 200", ok.String(), "Require: timer", "refresher=uas", "tdialog", "P-Asserted-Identity: <sip:gateway@a.example>", "+g.3gpp.mcptt")

	got := p.b.receives("INVITE")
	equal(p, "the Request-URI", got.URI, "sip:server@b.example")
	equal(p, "the signalling", got.Part("mcdata-signalling"), signalling.Content)
	equal(p, "the info body", []string{
		got.Info("session-type"), got.Info("request-uri"), got.Info("calling-user-id"), got.Info("calling-group-id"), got.Criteria(),
		got.Info("adhoc-emergency-ind"), got.Info("requested-priority"), got.Info("additional-information"),
	}, []string{"adhoc", bob, ann, group, criteria, "true", "100401", "bring boats"})
	p.contains("the INVITE", got.String(), "isfocus", "Resource-Priority: mcpttp.15", "Supported: timer", "*;+g.3gpp.mcptt;require;explicit",
		"P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt")
	equal(p, "the call type", p.b.session().GetCallType(), adhocv1.CallType_CALL_TYPE_EMERGENCY)
}

func TestACallFromAListEndsWithItsLastLeg(t *testing.T) {
	p := start(t, side{}, side{})
	must(0, p.a.SIP.Call(p.ctx, sipsim.Call{Group: group, Caller: ann, Users: []string{bob, cy}}))
	p.in(bob, cy)
	must(0, p.b.leg(bob).End(p.ctx))
	p.in(cy)
	equal(p, "why bob is out", p.a.explain(bob).GetParticipant().GetReason(), adhocv1.Reason_REASON_LEFT)
	must(0, p.a.leg(cy).End(p.ctx))
	p.over()
	equal(p, "why it ended", p.b.session().GetReleaseReason(), adhocv1.ReleaseReason_RELEASE_REASON_SERVER)
}

func TestAnInviteesRefusalComesBackAtOnceWithItsCause(t *testing.T) {
	cases := []struct {
		status, warning int
		obstacle        adhocv1.Obstacle
	}{
		{480, 110, adhocv1.Obstacle_OBSTACLE_DECLINED}, {403, 188, adhocv1.Obstacle_OBSTACLE_BARRED_BY_SERVER},
		{404, 0, adhocv1.Obstacle_OBSTACLE_SILENT}, {480, 146, adhocv1.Obstacle_OBSTACLE_SILENT}, {486, 0, adhocv1.Obstacle_OBSTACLE_SILENT},
	}
	p := start(t, side{}, side{})
	p.answered(p.invite(bob), 200)
	for i, c := range cases {
		user := fmt.Sprintf("sip:u%d@b.example", i)
		p.b.put(sipsim.User{ID: user, Refusal: c.status, Warning: c.warning})
		response := p.invite(user)
		if p.answered(response, c.status); c.warning != 0 {
			p.answered(response, c.status, fmt.Sprintf(`"%d `, c.warning), "so says the server")
		}
		equal(p, "the obstacle of "+user, p.a.explain(user).GetParticipant().GetObstacle(), c.obstacle)
	}
	p.answered(p.invite("sip:zed@nowhere.example"), 403, `"179 `, "no agreement")
	p.in(bob)
}

func TestAUserWhoCouldNotBeReachedIsRungAgainAndOneWhoDeclinedIsNot(t *testing.T) {
	mixes(t, func(t *testing.T, a, b side) {
		a.configure = func(c *config.Config) {
			c.Policy.InviteTimeout, c.Policy.ReinviteInterval = time.Second, 200*time.Millisecond
		}
		away, unwilling := medic(bob), medic(cy)
		away.Silent, unwilling.Refusal, unwilling.Warning = b.grpc, 480, 110
		if !b.grpc {
			away.Refusal = 404
		}
		b.users = []sipsim.User{away, unwilling, medic(dee)}
		p := start(t, a, b)
		p.call(medics)
		p.in(dee)
		p.until("bob counts as missed", func() bool {
			return p.a.explain(bob).GetParticipant().GetObstacle() == adhocv1.Obstacle_OBSTACLE_SILENT
		})
		p.b.put(medic(bob))
		if p.in(bob, dee); !b.grpc {
			equal(p, "times that cy was rung", p.b.SIP.Rung(cy), 1)
		}
	})
}

func TestACancelWithdrawsALegThatRings(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{{ID: cy, Silent: true}}})
	must(0, p.a.SIP.Call(p.ctx, sipsim.Call{Group: group, Caller: ann, Users: []string{bob, cy}}))
	p.in(bob)
	becomes(p, "times that cy was rung", func() int { return p.b.SIP.Rung(cy) }, 1)
	must(0, p.a.leg(cy).End(p.ctx))
	_, final := p.a.leg(cy).Invitation()
	p.answered(final, 487)
	p.b.receives("CANCEL")
	becomes(p, "legs at b", p.b.SIP.Legs, 1)
}

func TestA200ThatCrossesACancelGetsItsAckAndABye(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{{ID: cy, Silent: true}}})
	p.b.hold("CANCEL")
	must(0, p.a.SIP.Call(p.ctx, sipsim.Call{Group: group, Caller: ann, Users: []string{cy}}))
	becomes(p, "times that cy was rung", func() int { return p.b.SIP.Rung(cy) }, 1)
	p.release()
	cancel := p.b.receives("CANCEL")
	p.b.put(sipsim.User{ID: cy})
	p.b.SIP.Send(cancel.Reply(200))
	p.b.receives("ACK")
	p.b.receives("BYE")
	p.over()
}

func TestAByeBeforeTheAckEndsTheLeg(t *testing.T) {
	p := start(t, side{}, side{})
	invite := p.invitation(bob)
	ok := p.a.do(invite)
	p.answered(ok, 200)
	bye := p.a.SIP.Request("BYE").With("From: "+ok.Header("From"), "To: "+ok.Header("To"), "Call-ID: "+ok.Header("Call-ID"), "CSeq: 2 BYE")
	p.answered(p.a.do(bye), 200)
	p.over()
}

func TestTwoThousandMatchesComeAsOneResultAndAreAllRung(t *testing.T) {
	matches := 2000
	if build, _ := debug.ReadBuildInfo(); slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		matches = 300 // The race detector slows the servers so much that more INVITEs would outlast SIP's 32 s.
	}
	var users []sipsim.User
	for i := range matches {
		users = append(users, medic(fmt.Sprintf("sip:medic-%04d@b.example", i)))
	}
	roomy := func(c *config.Config) { c.Policy.MaxParticipants = 5000 }
	p := start(t, side{configure: roomy}, side{users: users, configure: roomy})
	p.call(medics)
	equal(p, "users in the result", len(p.a.receives("userlist").Listed()), len(users))
	becomes(p, "users in", func() int { return len(p.a.SIP.Joined(group)) }, len(users))
	equal(p, "anybody rung twice", slices.ContainsFunc(users, func(u sipsim.User) bool { return p.b.SIP.Rung(u.ID) != 1 }), false)
	p.release()
	p.over()
}

func TestAnOperatorCanRemoveAUserFromTheServersCallAndReleaseIt(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{medic(bob), medic(cy)}})
	p.call(medics)
	p.in(bob, cy)
	id := p.a.session().GetSessionId()
	must(p.a.Admin.ModifyParticipants(p.ctx, &adminv1.ModifyParticipantsRequest{SessionId: id, Remove: []*adhocv1.Removal{{User: bob}}}))
	p.in(cy)
	_, err := p.a.Admin.ModifyCriteria(p.ctx, &adminv1.ModifyCriteriaRequest{SessionId: id, Criteria: &adhocv1.Criteria{Text: "role=police"}})
	p.contains("the refusal", fmt.Sprint(err), "make the change there")
	must(p.a.Admin.ReleaseSession(p.ctx, &adminv1.ReleaseSessionRequest{SessionId: id}))
	p.over()
}
