package adhoc

import (
	"fmt"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

// newAlert returns gateways with Abe's alert "al", which Amy and Bob match.
func newAlert(t *testing.T, systems ...string) *trio {
	n := newTrio(t)
	n.match(true, amy)
	n.match(true, bob)
	n.must(n.a.do(func(t Tx) error {
		s := setup(medics(systems...))
		s.Initiator = string(abe)
		return errorOf(t.Start(Start{ID: "al", RequestID: "al", Setup: s, Alert: true}))
	}))
	return n
}

// call has a user call the alert's group.
func (n *trio) call(id mcid.Session, by mcid.ID, terms *adhocv1.Criteria) {
	n.t.Helper()
	s := setup(terms)
	s.Initiator, s.GroupId = string(by), n.a.group("al")
	n.home(by).start(id, s)
}

func TestAnAlertHasNoLimitAndNoHangTime(t *testing.T) {
	n := newAlert(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) {
		c.Policy.MaxParticipants, c.Policy.HangTime = 1, time.Second
	})
	n.expect("admit abe@a initiator", "join amy@a matches", "join bob@b matches")
	n.wait(time.Minute)
	n.expect()
}

func TestEveryCallOnAnAlertHasItsRaiserAndThoseWhoDismissedIt(t *testing.T) {
	n := newAlert(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
	n.b.ringing = true
	n.settle()
	n.reply(bob, declined)
	n.settle()
	for _, id := range []mcid.Session{"s", "second"} {
		n.call(id, ann, nil)
		n.expect("admit ann@a initiator", "join abe@a stay_in", "join amy@a matches", "join bob@b matches")
		check(t, "it has the alert's group", n.a.group(id) == n.a.group("al"), id == "s")
	}
	check(t, "the result of b", n.result("b"), &adhocv1.SystemResult{System: "b", MatchCount: 1})
	n.a.setCriteria("al", medics("a", "b"))
	check(t, "the criteria that the call shows", n.a.read().Criteria("s").Terms.Message, medics("a", "b"))
	n.settle()

	n.a.setCriteria("second", medics("a", "b"))
	n.a.release("second")
	n.settle()
	n.match(false, amy)
	n.expect("leave amy@a no_match", "leave amy@a no_match")
	n.a.release("al")
	n.expect("release abe@a initiator")
	check(t, "the alert that the call follows", n.a.read().Session("s").Alert, "")
}

func TestACallWithCriteriaOfItsOwnKeepsOnlyTheRaiserOfItsAlert(t *testing.T) {
	n := newAlert(t)
	n.settle()
	n.call("s", ann, medics("b"))
	n.call("later", ann, nil)
	n.a.setCriteria("later", medics("b"))
	n.settle()
	n.a.setCriteria("al", medics("a"))
	n.match(false, amy)
	n.settle()
	n.match(true, amy)
	n.settle()
	for _, id := range []mcid.Session{"s", "later"} {
		check(t, "in", n.a.joined(id), []mcid.ID{abe, ann, bob})
	}
}

func TestACallOnAnotherSystemsAlertGoesAsFarAsItsOwnAgreements(t *testing.T) {
	n := newAlert(t, "a", "b", "c")
	n.match(true, cat)
	n.b.configure(func(c *config.Config, _ *config.Agreement) {
		c.Partners[1].Agreement.SendCriteria = false
		c.Policy.RequireAttributes = []config.Attribute{{Key: "cleared", Values: []string{"abroad"}}}
	})
	n.settle()
	n.call("s", bea, nil)
	n.expect("admit bea@b initiator", "join abe@a stay_in", "join amy@a matches", "join bob@b matches")
	r := n.b.read()
	check(t, "the group's system", r.SystemOf(mcid.ID(n.b.group("s"))), "b")
	check(t, "the warning for c", r.Result(r.Session("s"), "c").GetRefusal().GetWarning(), 179)
	check(t, "what a evaluates", n.a.read().Scope("s").Enter, medics("a", "b", "c"))
	check(t, "the keys that b evaluates", len(r.Scope("s").Enter.GetAttributes()), 2)

	n.a.setCriteria("al", medics("b"))
	n.settle()
	check(t, "in, by the alert's new criteria", n.b.joined("s"), []mcid.ID{abe, bea, bob})
}

func TestACallSaysSoIfItCannotHaveTheRaiser(t *testing.T) {
	n := newAlert(t)
	n.grant(abe, false)
	n.call("s", ann, nil)
	refused := n.a.read().Session("s").Refused
	if len(refused) != 1 || refused[0].Message.GetUser() != string(abe) {
		t.Errorf("refused: %v; want the raiser", refused)
	}
}

func TestACallFromAnEarlierReleaseGainsTheRaiserUnlessSomebodyRemovedThatUser(t *testing.T) {
	for removed, want := range map[bool]string{false: "joined", true: "out"} {
		n := newAlert(t)
		n.call("s", ann, nil)
		n.a.modify(nil, removals(abe))
		n.settle()
		n.a.apply(func(t Tx) {
			row, p := *t.Session("s"), *t.Participant("s", abe)
			if row.Raiser = ""; !removed {
				p.Mark = 0
			}
			t.PutSession(row)
			t.PutParticipant(p)
			t.Review("al")
		})
		n.settle()
		n.a.shows(abe, want)
	}
}

func TestACallOnAnAlertWhoseCriteriaItsSystemRefusesGoesByTheLastAcceptedAsNarrowedHere(t *testing.T) {
	n := newAlert(t)
	n.b.configure(func(c *config.Config, a *config.Agreement) {
		onlyRoles(c, a)
		c.Policy.RequireAttributes = []config.Attribute{{Key: "cleared", Values: []string{"abroad"}}}
	})
	n.settle()
	n.a.setCriteria("al", stations())
	n.settle()
	n.call("s", bea, nil)
	n.settle()
	check(t, "what b evaluates", n.b.read().Scope("s").Enter, n.b.read().Scope("al").Enter)
	check(t, "what a evaluates", n.a.read().Scope("s").Enter, stations())
	check(t, "in", n.b.joined("s"), []mcid.ID{abe, amy, bea, bob})
}

func TestAPartnerGivesNoPlaceToARaiserOfWhoseAlertItKnowsNothing(t *testing.T) {
	n := newAlert(t)
	n.settle()
	n.call("s", bea, nil)
	n.a = n.newNode("a")
	n.a.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
	n.b.modify(invitees(ann), removals(abe))
	n.settle()
	n.b.modify(invitees(abe), nil)
	n.settle()
	n.b.shows(abe, "waiting system_full")
}

func TestACallOnAnotherSystemsAlertStartsFromWhereEachSystemStandsInTheAlert(t *testing.T) {
	n := newAlert(t)
	n.a.setCriteria("al", circle(100))
	n.settle()
	n.c.configure(areaLimit(5))
	n.call("s", bea, nil)
	for _, to := range []*node{n.a, n.c} {
		n.must(to.do(func(t Tx) error {
			return errorOf(t.Receive("b", n.b.read().Owed("s", to.Self).Request))
		}))
	}
	incumbents := func(g *node, want mcid.Session) {
		t.Helper()
		of, same := g.read().Incumbents("s")
		check(t, "the incumbents at "+string(g.Self), fmt.Sprint(of, " ", same), fmt.Sprint(want, " true"))
	}
	for _, g := range n.nodes() {
		g.evaluates(100, 0)
		incumbents(g, "al")
	}
	n.settle()
	incumbents(n.c, "s")
}

func TestNeitherLimitCountsTheRaiser(t *testing.T) {
	n := newAlert(t)
	n.a.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
	n.b.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
	n.match(true, ann)
	n.settle()
	n.call("s", bea, nil)
	n.settle()
	check(t, "in", n.b.joined("s"), []mcid.ID{abe, amy, bea, bob})
	n.leave("s", abe)
	n.expect()
	n.b.modify(invitees(abe), nil)
	n.expect("join abe@a stay_in")
}
