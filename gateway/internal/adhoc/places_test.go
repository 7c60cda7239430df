package adhoc

import (
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

func answerTo(request string, outcome adhocv1.Outcome) *localv1.Answer {
	return &localv1.Answer{RequestId: request, Outcome: outcome}
}

func TestAPartnersSurplusWaitsInOrderAndHoldsUpNobodyElse(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
	n.a.start("s", setup(nil, bob, bea, ben))
	n.expect("admit ann@a initiator", "join bob@b stay_in")
	n.a.shows(bea, "waiting system_full")
	n.b.shows(bea, "waiting system_full")
	n.b.beat(n.a)
	n.a.modify(invitees(cat), nil)
	n.expect("join cat@c stay_in")

	n.leave("s", bob)
	n.expect("join bea@b stay_in")
	n.a.refuses(adhocv1.Service_SERVICE_MCPTT, wantTooMany, func() error { return n.rejoin("s", bob) })

	n.b.reload(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 2 })
	n.b.beat(n.a)
	n.expect("join ben@b stay_in")
}

func TestASilentUserGivesWayUnderAPartnersLimitOnlyToThatPartnersUsers(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
	n.a.ringing, n.b.ringing = true, true
	n.a.start("s", setup(nil, amy, bob, bea))
	n.settle()
	n.timeOut(amy)
	n.expect()
	n.a.shows(amy, "silent silent")
	n.timeOut(bob)
	n.expect("leave bob@b no_place", "join bea@b stay_in")
	n.a.shows(bob, "waiting system_full")
}

func TestARadioOutOfCoverageIsNotRungWithoutPause(t *testing.T) {
	forOwnAndPartners(t, amy, bob, func(t *testing.T, user mcid.ID, name string) {
		n := newCall(t)
		n.home(user).ringing = true
		for range 2 {
			for range 2 {
				n.reply(user, lost)
				n.expect("join " + name + " stay_in")
			}
			n.reply(user, lost)
			n.expect()
			n.a.shows(user, "silent silent")
			n.wait(n.a.Policy.ReinviteInterval)
			n.expect("join " + name + " stay_in")
			n.reply(user, accepted)
		}
	})
}

func TestALostUserKeepsThePlace(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 1 })
	n.match(true, amy)
	n.a.start("s", setup(medics("a")))
	n.settle()
	n.match(true, abe)
	n.reply(amy, lost)
	n.expect("join amy@a matches")
	n.a.shows(abe, "waiting session_full")
}

func TestARemovalIsPendingAndUntoldUntilTheUsersSystemHasCarriedItOut(t *testing.T) {
	n := newCall(t)
	obstacles := func(c Change) (all []adhocv1.Obstacle) {
		for _, u := range n.a.read().Progress("s", c).Pending {
			all = append(all, u.GetObstacle())
		}
		return all
	}
	change := n.a.modify(invitees(abe, bea), append(removals(amy), removals(bob)...))
	check(t, "with everything up", obstacles(change), []adhocv1.Obstacle{underWay, underWay})
	check(t, "worth waiting for", n.a.read().Progress("s", change).UnderWay(), true)
	n.sever(n.a, n.b, true)
	n.a.down["a"] = true
	check(t, "with everything down", obstacles(change), []adhocv1.Obstacle{serverDetached, linkDown, serverDetached, linkDown})
	check(t, "worth waiting for then", n.a.read().Progress("s", change).UnderWay(), false)
	n.settle()
	check(t, "Amy is listed", n.a.read().Participant("s", amy).Listed, false)
	check(t, "Bob is listed", n.a.read().Participant("s", bob).Listed, true)

	n.sever(n.a, n.b, false)
	n.b.ringing = true
	n.settle()
	check(t, "in the end", obstacles(change), nil)
	check(t, "Bob is listed in the end", n.a.read().Participant("s", bob).Listed, false)
}

func TestMoreWaitingUsersThanOnePieceAllGetTheirPlaces(t *testing.T) {
	n := newTrio(t)
	limit := func(places int) {
		n.a.reload(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = places })
	}
	limit(1)
	n.match(true, many(piece+2, "a")...)
	n.a.start("s", setup(medics("a")))
	n.settle()
	limit(piece + 2)
	check(t, "waiting after the first command", n.a.read().Summary("s").Total().Waiting, 1)
	check(t, "requests", len(n.settle()), piece+1)
}

func TestWhoHasBeenSilentLongestGivesWayFirst(t *testing.T) {
	for _, silent := range [][]mcid.ID{{amy, bob}, {bob, amy}} {
		n := newTrio(t)
		n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
		n.a.ringing, n.b.ringing = true, true
		n.match(true, amy)
		n.match(true, bob)
		n.a.start("s", setup(medics()))
		for _, user := range silent {
			n.settle()
			n.timeOut(user)
		}
		n.settle()
		n.match(true, cat)
		// Whoever has given way waits like any other, and so takes the next silent user's place.
		n.expect("join cat@c matches", "join "+short(silent[0])+" matches", "leave "+short(silent[1])+" no_place")
	}
}

func TestSilentUsersOfEverySessionAreRungAgainAtTheirTime(t *testing.T) {
	n := newTrio(t)
	n.a.ringing = true
	for id, user := range map[mcid.Session]mcid.ID{"s": amy, "t": abe} {
		n.a.start(id, setup(nil, user))
		n.settle()
		n.a.apply(func(t Tx) { t.TimedOut(id, []Invitation{{user, n.last(user).GetGeneration()}}) })
	}
	n.wait(n.a.Policy.ReinviteInterval - time.Millisecond)
	n.expect()
	n.wait(time.Millisecond)
	n.expect("join abe@a stay_in", "join amy@a stay_in")
}

func TestALoweredLimitTakesNobodyOutOfAWipedPartner(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(nil, bea, bob))
	n.settle()
	n.b = n.newNode("b")
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
	n.b.beat(n.a)
	n.settle()
	check(t, "in", n.b.joined("s"), []mcid.ID{bea, bob})
}

func TestAUserBehindADeadLinkKeepsThePlace(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 1 })
	n.a.start("s", setup(medics("a")))
	n.sever(n.a, n.b, true)
	n.a.modify(invitees(bob), nil)
	n.settle()
	n.match(true, amy)
	n.wait(2 * n.a.Policy.InviteTimeout)
	n.expect()
	n.a.shows(bob, "asked link_down")
	n.a.modify(nil, removals(bob))
	n.expect("join amy@a matches")
}

func TestAWaitingUserIsAskedOnceThePartnersHeartbeatGivesALargerLimit(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
	n.a.start("s", setup(nil, bea, bob))
	n.settle()
	stale := n.b.read().Heartbeat("a")
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 2 })
	n.b.beat(n.a)
	n.expect("join bob@b stay_in")

	n.b.send(n.a, stale)
	n.leave("s", bea)
	n.settle()
	n.a.modify(invitees(ben), nil)
	n.expect("join ben@b stay_in")
}
