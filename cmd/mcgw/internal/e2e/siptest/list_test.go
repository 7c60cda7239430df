package siptest

import (
	"fmt"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

func (p *pair) tells(kind, criteria string, users ...string) *sipsim.Message {
	return p.b.do(p.b.SIP.Request("MESSAGE", mcptt.Info(sipsim.Info{Kind: kind, RequestURI: group, Criteria: criteria}), sipsim.List(users...)))
}

func TestAResultIsSentEvenIfNobodyMatchesAndLatecomersAreAdded(t *testing.T) {
	p := start(t, side{}, side{})
	p.call(medics)
	result := p.a.receives("userlist")
	equal(p, "the result", []any{result.Listed(), result.Criteria(), result.URI}, []any{[]string(nil), medics, "sip:server@a.example"})
	p.b.put(medic(bob))
	equal(p, "the add", p.a.receives("add").Listed(), []string{bob})
	p.in(bob)
}

func TestAPartnerThatAnswersLateComesAsAnAdd(t *testing.T) {
	p := start(t, side{configure: func(c *config.Config) { c.Policy.PartnerTimeout = 100 * time.Millisecond }}, side{users: []sipsim.User{medic(bob)}})
	p.rig.Link("a", "b").Cut()
	p.call(medics)
	equal(p, "the result", p.a.receives("userlist").Listed(), nil)
	p.rig.Link("a", "b").Heal()
	equal(p, "the add", p.a.receives("add").Listed(), []string{bob})
}

func TestAServerThatFindsNobodyIsAskedAgain(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{medic(bob)}, configure: func(c *config.Config) { c.SIP.AskAgain = time.Second }})
	release := p.b.hold("get-userlist")
	p.call(medics)
	question := p.b.receives("get-userlist")
	release()
	p.b.SIP.Send(question.Reply(403, `Warning: 399 server "187 can't determine the adhoc group participants"`))
	equal(p, "the result", p.a.receives("userlist").Listed(), nil)
	p.in(bob)
}

func TestOneMessageIsUnderWayForAGroupAndIsRepeatedUntilItIsTaken(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{medic(bob)}})
	p.a.SIP.Intercept(func(m *sipsim.Message) bool { return m.Method == "MESSAGE" })
	p.call(medics)
	result := p.a.receives("userlist")
	p.b.put(medic(cy))
	p.until("cy is known to match", func() bool { return p.a.explain(cy).GetParticipant() != nil })
	p.a.SIP.Send(result.Reply(500, "Retry-After: 1"))
	again := p.a.receives("MESSAGE")
	equal(p, "the next MESSAGE", []any{again.Kind(), again.Listed()}, []any{"userlist", []string{bob}})
	p.a.SIP.Send(again.Reply(200))
	add := p.a.receives("MESSAGE")
	equal(p, "the one after it", []any{add.Kind(), add.Listed()}, []any{"add", []string{cy}})
}

func TestAnAddThatOvertakesTheResultIsKeptAndAnOutdatedResultIsNot(t *testing.T) {
	p := start(t, side{}, side{})
	p.b.hold("get-userlist")
	p.call(medics)
	p.b.SIP.Send(p.b.receives("get-userlist").Reply(200))
	p.answered(p.tells("add", "", cy), 200)
	p.answered(p.tells("userlist", medics, bob), 200)
	p.in(bob, cy)

	must(0, p.a.SIP.SetCriteria(p.ctx, group, "role=police"))
	p.b.SIP.Send(p.b.receives("get-userlist").Reply(200))
	p.answered(p.tells("userlist", medics), 200, "criteria have changed")
	p.settle()
	p.in(bob, cy)
	p.answered(p.tells("userlist", "role=police", dee), 200)
	p.in(dee)
}

func TestABadEntryLosesOnlyItselfAndTheServerHearsOfIt(t *testing.T) {
	p := start(t, side{}, side{})
	p.call(medics)
	p.a.receives("userlist")
	const phone = "sip:+4930123@b.example;user=phone"
	p.answered(p.tells("add", "", "not an ID", phone, "sip:zed@c.example", bob+";method=INVITE"), 200, "2 entries were left out")
	p.until("both are in", func() bool { return len(p.a.SIP.Joined(group)) == 2 })
	p.answered(p.tells("add", "", "not an ID"), 403, `"187 `)
	p.release()
	p.b.receives("release")
	p.answered(p.tells("add", "", cy), 403, `"195 `)
}

func TestStructuredCriteriaAreWrittenAsTextOrRefusedWithTheCause(t *testing.T) {
	p := start(t, side{grpc: true, users: []sipsim.User{{ID: ann}}}, side{})
	circle := &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: &adhocv1.Circle{Latitude: new(48.5), Longitude: new(2.25), RadiusMeters: 3000}}}
	p.startSession(&adhocv1.Setup{Criteria: &adhocv1.Criteria{
		Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"medic"}}}, Areas: []*adhocv1.Area{circle},
	}})
	equal(p, "the criteria", p.b.receives("get-userlist").Criteria(), "role=medic,circle=48.5 2.25 3000")

	p.startSession(&adhocv1.Setup{Criteria: &adhocv1.Criteria{FunctionalAliases: []string{"sip:medic-*@b.example"}}})
	p.until("the primary shows why b finds nobody", func() bool { return strings.Contains(p.a.session().String(), "cannot say functional aliases") })
}

func TestADeterminationWithNoLegAndNoStopExpires(t *testing.T) {
	p := start(t, side{configure: func(c *config.Config) { c.SIP.FindingExpiry = time.Second }}, side{})
	p.call(medics)
	p.b.receives("release")
	p.over()
	equal(p, "why it ended", p.a.session().GetReleaseReason(), adhocv1.ReleaseReason_RELEASE_REASON_EXPIRED)
}

// report returns a location report from 2 degrees east.
func report(user string, latitude int) sipsim.Part {
	const longitude = 93206
	return sipsim.Part{Type: "application/vnd.3gpp.mcptt-location-info+xml", Content: fmt.Sprintf(
		`<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0"><Report ReportType="NonEmergency">
		<mcptt-reporting-uri><mcpttURI>%s</mcpttURI></mcptt-reporting-uri><CurrentLocation><CurrentCoordinate>
		<longitude><threebytes>%d</threebytes></longitude><latitude><threebytes>%d</threebytes></latitude>
		</CurrentCoordinate></CurrentLocation></Report></location-info>`, user, longitude, latitude)}
}

func TestAGatewayThatEvaluatesFollowsLocationReportsAndAsksNothing(t *testing.T) {
	p := start(t, side{}, side{configure: func(c *config.Config) { c.Evaluator = config.EvaluatorGateway }})
	must(p.b.Admin.ImportUsers(p.ctx, &adminv1.ImportUsersRequest{Users: []*adminv1.User{{Profile: simulated(medic(bob)).Profile}, {Profile: simulated(medic(cy)).Profile}}}))
	const north48, north45 = 4473924, 4194304
	p.answered(p.b.do(p.b.SIP.Request("MESSAGE", report(bob, north48))), 200)
	p.answered(p.b.do(p.b.SIP.Request("MESSAGE", report(cy, north45))), 200)
	p.call("role=medic, circle=48 2 3000")
	p.in(bob)
	equal(p, "whether the server was asked", p.b.SIP.Determining(group), false)
	p.answered(p.b.do(p.b.SIP.Request("MESSAGE", report(bob, north48+3000))), 200) // That is 3.6 km.
	p.in()
	p.answered(p.b.do(p.b.SIP.Request("MESSAGE", report("sip:zed@c.example", north48))), 400, "c.example")
	p.answered(p.a.do(p.a.SIP.Request("MESSAGE", report(ann, north48))), 403, "evaluator: server")
}
