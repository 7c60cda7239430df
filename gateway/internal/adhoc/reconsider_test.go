package adhoc

import (
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

func (g *node) reload(edit func(*config.Config, *config.Agreement)) {
	g.configure(edit)
	g.apply(func(t Tx) { t.Reconsider("s") })
}

// beat has one gateway send another a heartbeat.
func (g *node) beat(to *node) { g.send(to, g.read().Heartbeat(to.Self)) }

func TestAReloadStartsAndStopsAskingAPartnerInALiveSession(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(_ *config.Config, a *config.Agreement) { a.SendCriteria = false })
	n.a.start("s", setup(medics()))
	n.match(true, bob)
	n.expect("admit ann@a initiator")

	n.a.reload(func(_ *config.Config, a *config.Agreement) { a.SendCriteria = true })
	n.expect("join bob@b matches")
	n.a.reload(func(_ *config.Config, a *config.Agreement) { a.SendCriteria = false })
	n.expect("leave bob@b no_match")
	check(t, "b determines", n.b.read().Determination("s") != nil, false)
}

func TestAPartnerThatALateMessageSetsGoingIsStoppedAgain(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(medics()))
	late := n.a.read().Owed("s", "b")
	n.a.reload(func(_ *config.Config, a *config.Agreement) { a.SendCriteria = false })
	n.settle()
	n.must(errorOf(n.b.receive(n.a, late.Request)))
	n.match(true, bob)
	n.b.send(n.a, n.b.read().Owed("s", "a"))
	n.expect()
	check(t, "b determines", n.b.read().Determination("s") != nil, false)
}

func TestAPartnerThatNoLongerAcceptsCriteriaStopsAndThePrimaryLearnsWhy(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(medics("a", "b")))
	n.match(true, bob)
	n.settle()

	n.b.reload(func(_ *config.Config, a *config.Agreement) { a.AcceptCriteria = false })
	n.match(true, bea)
	n.b.beat(n.a)
	n.b.beat(n.a)
	n.expect("leave bob@b no_match")
	r := n.a.read()
	check(t, "the refusal", r.Result(r.Session("s"), "b").GetRefusal().GetReason(), string(refusal.NotInterconnected))

	n.b.reload(func(_ *config.Config, a *config.Agreement) { a.AcceptCriteria = true })
	n.a.reload(func(*config.Config, *config.Agreement) {})
	n.settle()
	check(t, "once both have reloaded", n.b.joined("s"), []mcid.ID{bea, bob})
}

func TestAHangTimeCountsFromWhenItCameIntoForce(t *testing.T) {
	n := newSession(t)
	n.wait(time.Hour)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.HangTime = time.Minute })
	up := Uptime{ServerAttached: true, Listening: n.a.now}
	n.a.apply(func(t Tx) { t.Tick("s", up) })
	check(t, "released at once", n.a.read().Session("s").Released != 0, false)
	n.wait(time.Minute)
	check(t, "a minute later", n.a.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_HANG_TIME)
}

func TestOnlyAnAnsweredHeartbeatRenewsTheLease(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(nil, bob, cat))
	n.settle()
	for range 4 {
		n.wait(n.b.Policy.Lease / 2)
		n.b.beat(n.a)
		n.a.beat(n.c)
	}
	check(t, "at the partner that is answered", n.b.read().Session("s").ReleaseReason, 0)
	check(t, "at the one that is only called", n.c.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED)
}

func TestARetryFindsItsSessionUnlessThatIsLongOver(t *testing.T) {
	n := newTrio(t)
	try := func(id mcid.Session) (got mcid.Session) {
		n.must(n.a.do(func(t Tx) (err error) {
			req := Start{ID: id, RequestID: "1", Setup: setup(nil, bob)}
			req.RetryKey = RetryKey(req)
			got, err = t.Start(req)
			return err
		}))
		return got
	}
	try("first")
	n.wait(2 * retryWindow)
	check(t, "while it is live", try("second"), "first")
	n.a.release("first")
	check(t, "long after its start", try("third"), "third")
	n.a.release("third")
	check(t, "just after its start", try("fourth"), "third")
}

func TestAnEmptySessionWaitsOnlySoLongForAPartner(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(medics("b")))
	n.must(n.a.do(func(t Tx) error { return errorOf(t.Leave("s", string(ann))) }))
	check(t, "released at once", n.a.read().Session("s").Released != 0, false)
	n.wait(n.a.Policy.PartnerTimeout)
	check(t, "then", n.a.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_NOBODY_LEFT)
}
