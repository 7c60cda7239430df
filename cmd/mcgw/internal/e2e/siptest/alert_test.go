package siptest

import (
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
)

func (p *pair) alert(kind, user string, more ...sipsim.Part) *sipsim.Message {
	info := mcptt.Info(sipsim.Info{Kind: kind, RequestURI: user, CallingUser: ann, CallingGroup: group, Criteria: medics})
	return p.a.do(p.a.SIP.Request("MESSAGE", append([]sipsim.Part{info}, more...)...))
}

func TestAServersAlertReachesEachUserAndIsTakenBack(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{{ID: cy, Refusal: 404}}})
	where := report(ann, 4473924)
	p.answered(p.alert("alert", bob, where), 200)
	got := p.b.receives("alert")
	equal(p, "the alert", []string{got.Info("request-uri"), got.Info("calling-user-id"), got.Info("calling-group-id"), got.Criteria(), got.Part("location-info")},
		[]string{bob, ann, group, medics, where.Content})
	p.answered(p.alert("alert", cy), 404)
	equal(p, "whether bob is alerted", p.b.SIP.Alerted(bob), true)
	p.answered(p.alert("end-of-alert", bob), 200)
	becomes(p, "whether bob is alerted", func() bool { return p.b.SIP.Alerted(bob) }, false)
	p.over()
}

func TestAServersAlertReachesAServerOnGRPC(t *testing.T) {
	p := start(t, side{}, side{grpc: true, users: []sipsim.User{{ID: bob}}})
	p.answered(p.alert("alert", bob), 200)
	session := p.b.session()
	equal(p, "who is alerted", []any{session.GetAlert(), p.b.Server.Joined(session.GetSessionId())}, []any{true, []string{bob}})
}

func TestAnAlertFromGRPCFollowsItsCriteriaAndEndsWithItsCancellation(t *testing.T) {
	p := start(t, side{grpc: true, users: []sipsim.User{{ID: ann}}}, side{users: []sipsim.User{medic(bob)}})
	alerted := func() []bool { return []bool{p.b.SIP.Alerted(bob), p.b.SIP.Alerted(cy)} }
	started := must(p.a.Server.Client().StartAlert(p.ctx, &localv1.StartAlertRequest{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: ann, Criteria: &adhocv1.Criteria{Text: medics},
	}))
	becomes(p, "alerted", alerted, []bool{true, false})
	p.b.put(medic(cy), sipsim.User{ID: bob})
	becomes(p, "alerted", alerted, []bool{false, true})
	must(p.a.Server.Client().CancelAlert(p.ctx, &localv1.CancelAlertRequest{SessionId: started.GetSessionId(), User: ann}))
	becomes(p, "alerted", alerted, []bool{false, false})
}

func TestACallBesideItsAlertIsAnotherSession(t *testing.T) {
	p := start(t, side{}, side{})
	p.answered(p.alert("alert", bob), 200)
	p.answered(p.invite(bob), 200)
	p.in(bob)
	must(0, p.a.SIP.Leg(group, bob).End(p.ctx))
	p.b.receives("BYE")
	p.settle()
	equal(p, "whether bob is still alerted", p.b.SIP.Alerted(bob), true)
}
