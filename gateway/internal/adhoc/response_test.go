package adhoc

import (
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

func (n *trio) response() *localv1.SessionResponse {
	return n.a.read().sessionResponse(n.a.read().Session("s"))
}

// respondsAfter checks that the session response comes after exactly this long.
func (n *trio) respondsAfter(d time.Duration) {
	n.t.Helper()
	n.wait(d - time.Millisecond)
	check(n.t, "the response just before its time", n.response(), nil)
	n.wait(time.Millisecond)
	check(n.t, "there is a response", n.response() != nil, true)
}

func TestTheSessionResponseWaitsOnlySoLongForOneWhoIsRinging(t *testing.T) {
	for name, test := range map[string]struct {
		callType adhocv1.CallType
		required []mcid.ID
		after    time.Duration
	}{
		"routine":   {after: 2 * time.Second},
		"emergency": {callType: adhocv1.CallType_CALL_TYPE_EMERGENCY, after: 500 * time.Millisecond},
		"required":  {callType: adhocv1.CallType_CALL_TYPE_EMERGENCY, required: []mcid.ID{bob}, after: 7 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			n := newTrio(t)
			n.a.ringing, n.b.ringing = true, true
			s := setup(nil, amy, abe, bob)
			s.CallType, s.MustAcknowledge = test.callType, Texts(test.required)
			n.a.start("s", s)
			n.settle()
			n.wait(3 * time.Second)
			n.reply(amy, accepted)
			n.wait(100 * time.Millisecond)
			n.reply(abe, accepted)
			n.respondsAfter(test.after - 100*time.Millisecond)
			check(t, "not reached", n.response().GetObstructed(), []*adhocv1.ObstructedUser{
				{User: string(bob), Obstacle: underWay, Detail: "no answer has come from system b yet"},
			})
		})
	}
}

func TestTheSessionResponseStopsWaitingWhenALinkGoesDown(t *testing.T) {
	for name, s := range map[string]*adhocv1.Setup{"a list": setup(nil, bob), "criteria": setup(medics("b"))} {
		t.Run(name, func(t *testing.T) {
			n := newTrio(t)
			n.a.start("s", s)
			check(t, "the response while b may answer", n.response(), nil)
			n.sever(n.a, n.b, true)
			n.a.apply(func(t Tx) { t.Review("s") })
			check(t, "established", n.response().GetEstablished(), s.GetCriteria() != nil)
			check(t, "the results", n.response().GetResults(), []*adhocv1.SystemResult{{System: "a"}, {System: "b", Pending: true}})
		})
	}
}

func TestAListOfWhichNobodyCanBeAskedIsNotEstablishedAndStaysOpen(t *testing.T) {
	n := newTrio(t)
	n.grant(bob, false)
	n.c.configure(func(_ *config.Config, a *config.Agreement) { a.MaxSessions = 0 })
	n.a.start("s", setup(nil, bob, cat, stranger))
	n.settle()
	n.respondsAfter(n.a.Policy.PartnerTimeout)
	obstacles := map[string]adhocv1.Obstacle{}
	for _, u := range n.response().GetObstructed() {
		obstacles[short(u.GetUser())] = u.GetObstacle()
	}
	check(t, "obstacles", obstacles, map[string]adhocv1.Obstacle{"bob@b": noRight, "cat@c": systemBusy, "sam@elsewhere": noAgreement})
	check(t, "established", n.response().GetEstablished(), false)
	check(t, "the result of c", n.result("c").GetRefusal().GetReason(), "LIMIT_EXCEEDED")

	n.c.configure(func(_ *config.Config, a *config.Agreement) { a.MaxSessions = 1 })
	n.expect("join cat@c stay_in")
	check(t, "the result of c once it has room", n.result("c"), nil)
}

func TestTheHangTimeStartsWithTheSessionResponseAndNeedsAnAttachedServer(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.HangTime = time.Second })
	n.a.ringing = true
	n.a.start("s", setup(nil, amy))
	n.respondsAfter(n.a.Policy.AcknowledgeTimeout)
	n.now = n.now.Add(time.Minute)
	n.a.apply(func(t Tx) { t.Tick("s", Uptime{}) })
	n.wait(time.Second - time.Millisecond)
	check(t, "the reason before its time", n.a.read().Session("s").ReleaseReason, 0)
	n.wait(time.Millisecond)
	check(t, "the reason", n.a.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_HANG_TIME)
}
