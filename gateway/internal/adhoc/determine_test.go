package adhoc

import (
	"math"
	"testing"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

func stations() *adhocv1.Criteria {
	return &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "station", Values: []string{"north"}}}, Systems: []string{"a", "b"}}
}

func onlyRoles(_ *config.Config, a *config.Agreement) { a.Attributes = []string{"role"} }

func TestAPartnerThatRefusesCriteriaGoesOnWithTheLastThatItAccepted(t *testing.T) {
	n := newSession(t)
	n.b.reload(onlyRoles)
	n.a.modify([]*adhocv1.Invitee{{User: string(ben), StayIn: new(false)}}, nil)
	n.settle()
	for range 2 {
		n.a.setCriteria("s", stations())
		n.expect()
		check(t, "the version in force", n.result("b").GetAcceptedVersion(), 1)
		check(t, "the warning", n.result("b").GetRefusal().GetWarning(), 180)
		check(t, "what is evaluated", n.b.read().Scope("s").Enter, medics("a", "b"))
	}
	n.match(true, bea)
	n.expect("join bea@b matches")

	n.b.reload(func(_ *config.Config, a *config.Agreement) { a.Attributes = []string{"*"} })
	n.expect("leave ben@b no_match")
	check(t, "the result", n.result("b"), &adhocv1.SystemResult{System: "b", MatchCount: 2})
	check(t, "what is evaluated now", n.b.read().Scope("s").Enter, stations())
}

func TestVerdictsStandWhenAWipedPartnerHasNoVersionThatItAccepts(t *testing.T) {
	n := newSession(t)
	n.b.reload(onlyRoles)
	n.a.setCriteria("s", stations())
	n.settle()
	n.b = n.newNode("b")
	n.b.configure(onlyRoles)
	n.b.beat(n.a)
	n.settle()
	n.a.shows(bob, "joined")
	check(t, "the version by which verdicts stand", n.result("b").GetAcceptedVersion(), 1)

	n.a.reload(func(_ *config.Config, a *config.Agreement) { a.SendCriteria = false })
	n.expect("leave bob@b no_match")
}

// refuse has the primary take a refusal for its next message to b, as a gateway of the first revision gives it.
func (n *trio) refuse(reason refusal.Reason) {
	n.t.Helper()
	m := n.a.read().Owed("s", "b")
	n.must(n.a.do(func(t Tx) error { return t.Confirm(m, nil, refusal.New(reason, "no")) }))
}

func TestWhatAFirstRevisionPartnerRefusedIsAskedAgainWhenItRestarts(t *testing.T) {
	n := newSession(t)
	n.b.beat(n.a)
	n.a.setCriteria("s", stations())
	n.refuse(refusal.Invalid)
	check(t, "the version in force", n.result("b").GetAcceptedVersion(), 1)
	n.match(true, bea)
	n.b.ringing = true
	n.expect("join bea@b matches")
	n.b.beat(n.a)
	n.b.beat(n.a)
	check(t, "resyncs", n.a.read().Leg("s", "b").Sync, 1)
	n.must(errorOf(n.a.receive(n.b, n.b.answers(bea, n.last(bea).GetGeneration(), barred))))
	n.a.shows(bea, "out barred")

	restarted := n.b.read().Heartbeat("a").Request.(*federationv1.HeartbeatRequest)
	restarted.Epoch.Term++
	n.must(errorOf(n.a.receive(n.b, restarted)))
	n.a.shows(bea, "asked unanswered")
	check(t, "the next message", proto.MessageName(n.a.read().Owed("s", "b").Request).Name(), "ModifyCriteriaRequest")
}

func TestOnlyARefusalOfWhatWasOnceAgreedEndsMatches(t *testing.T) {
	for reason, want := range map[refusal.Reason]string{refusal.NotInterconnected: "leaving unanswered", refusal.Invalid: "joined"} {
		n := newSession(t)
		n.a.apply(func(t Tx) { t.Restored("s") })
		n.refuse(reason)
		n.a.shows(bob, want)
	}
}

func TestTheCompleteNotificationCountsTheMatches(t *testing.T) {
	n := newSession(t)
	n.b.matching[bea] = true
	n.a.setCriteria("s", medics("b"))
	n.a.send(n.b, n.a.read().Owed("s", "b"))
	n.b.evaluate()
	last := n.b.read().Owed("s", "a").Request.(*federationv1.NotifyAddUserRequest).GetNotification()
	check(t, "complete", last.GetComplete(), true)
	check(t, "match_count", last.GetResult().GetMatchCount(), 2)
}

func circle(km2 float64) *adhocv1.Criteria {
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: &adhocv1.Circle{
		Latitude: new(47.0), Longitude: new(7.0), RadiusMeters: 1000 * math.Sqrt(km2/math.Pi),
	}}}}}
}

// evaluates checks the sizes of the circles by which users come in and stay, of which 0 is none.
func (g *node) evaluates(enter, stay float64) {
	g.t.Helper()
	size := func(c *adhocv1.Criteria) (km2 float64) {
		for _, a := range c.GetAreas() {
			km2 += math.Pi * math.Pow(a.GetCircle().GetRadiusMeters()/1000, 2)
		}
		return math.Round(km2)
	}
	scope := g.read().Scope("s")
	check(g.t, "the sizes at "+string(g.Self), [2]float64{size(scope.Enter), size(scope.Stay)}, [2]float64{enter, stay})
}

func areaLimit(km2 float64) func(*config.Config, *config.Agreement) {
	return func(c *config.Config, _ *config.Agreement) { c.Policy.MaxAreaKM2 = km2 }
}

func TestASizeLimitBindsNewcomersAndNewCriteriaOnly(t *testing.T) {
	n := newTrio(t)
	n.a.configure(areaLimit(50))
	n.b.configure(areaLimit(20))
	n.a.start("s", setup(circle(100)))
	n.settle()
	n.a.evaluates(50, 100)
	n.b.evaluates(20, 100)
	n.c.evaluates(50, 100)

	n.a.reload(areaLimit(10))
	n.b.reload(areaLimit(30))
	n.b.reload(areaLimit(5))
	n.c.reload(areaLimit(5))
	n.settle()
	n.a.evaluates(50, 100)
	n.b.evaluates(30, 100)
	n.c.evaluates(50, 100)

	n.a.reload(areaLimit(0))
	n.a.reload(areaLimit(10))
	n.settle()
	n.a.evaluates(100, 0)

	n.a.setCriteria("s", circle(8))
	n.settle()
	n.a.evaluates(8, 0)
	n.b.evaluates(5, 8)
}

func TestShrinkingKeepsTheUsersOfAPartnerThatCannotTellWhatWasAskedFor(t *testing.T) {
	for protocol, want := range [][]string{nil, {"leave bob@b no_match"}} {
		n := newSession(t)
		n.a.configure(areaLimit(50))
		delete(n.b.matching, bob)
		n.a.setCriteria("s", circle(100))
		n.a.send(n.b, n.a.read().Owed("s", "b"))
		n.b.evaluate()
		answer := n.b.read().Owed("s", "a")
		answer.Request.(epochBearer).GetEpoch().Protocol = uint32(protocol)
		n.b.send(n.a, answer)
		n.expect(want...)
	}
}

func TestANewVersionThatAReloadMakesLeavesUnmarkedChangesAlone(t *testing.T) {
	n := newSession(t)
	n.a.modify([]*adhocv1.Invitee{{User: string(abe), StayIn: new(false)}, {User: string(cat), StayIn: new(false)}}, nil)
	n.settle()
	require := func(key, value string) {
		n.a.reload(func(c *config.Config, _ *config.Agreement) {
			c.Policy.RequireAttributes = []config.Attribute{{Key: key, Values: []string{value}}}
		})
	}
	require("duty", "active")
	n.expect()
	check(t, "keys at the partner", len(n.b.read().Scope("s").Enter.GetAttributes()), 2)
	require("role", "diver") // Nothing would be left of the criteria.
	n.expect()
	check(t, "the version", n.a.read().CriteriaVersion("s"), 2)
}

func TestARestoredSessionRingsNobodyUntilPartnersHaveHadTheirSay(t *testing.T) {
	restored := func(t *testing.T) *trio {
		n := newCall(t)
		n.a.apply(func(t Tx) {
			t.Restored("s")
			t.Attach(Held{Session: "s"})
		})
		return n
	}
	t.Run("it is live", func(t *testing.T) {
		restored(t).expect("join ann@a initiator", "join amy@a stay_in")
	})
	t.Run("a partner is away", func(t *testing.T) {
		n := restored(t)
		n.sever(n.a, n.b, true)
		n.expect()
		n.wait(n.a.Policy.PartnerTimeout)
		n.expect("join ann@a initiator", "join amy@a stay_in")
	})
	t.Run("it was released", func(t *testing.T) {
		n := restored(t)
		n.must(errorOf(n.b.receive(n.a, n.a.releases("s", 1, ann))))
		m := n.a.read().Owed("s", "b")
		m.Request.(epochBearer).GetEpoch().StoreId = "restored"
		response, err := n.b.receive(n.a, m.Request)
		n.must(n.a.do(func(t Tx) error { return t.Confirm(m, response, err) }))
		check(t, "the reason", n.a.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_RELEASED_BEFORE_RESTORE)
		n.expect("release ann@a initiator", "release amy@a stay_in", "release bob@b stay_in")
		check(t, "in", n.b.joined("s"), []mcid.ID(nil))
	})
}
