package adhoc

import (
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

func TestASessionIsReleasedAsPolicySaysAndNoSooner(t *testing.T) {
	for name, test := range map[string]struct {
		policy  func(*config.Policy)
		leavers []mcid.ID
	}{
		"nobody_left":    {func(*config.Policy) {}, []mcid.ID{ann, amy, bob}},
		"initiator_left": {func(p *config.Policy) { p.ReleaseWhen = []config.Trigger{config.InitiatorLeft} }, []mcid.ID{amy, bob, ann}},
		"one_left":       {func(p *config.Policy) { p.ReleaseWhen = []config.Trigger{config.OneLeft} }, []mcid.ID{ann, amy}},
		"too_few":        {func(p *config.Policy) { p.MinParticipants = 3 }, []mcid.ID{bob}},
	} {
		t.Run(name, func(t *testing.T) {
			n := newTrio(t)
			n.a.configure(func(c *config.Config, _ *config.Agreement) { test.policy(&c.Policy) })
			n.a.start("s", setup(medics()))
			n.settle() // Ann is alone, which is too few only once there have been more.
			n.match(true, amy)
			n.match(true, bob)
			n.settle()
			for _, user := range test.leavers {
				check(t, "the reason before "+short(user)+" leaves", n.a.read().Session("s").ReleaseReason, 0)
				n.leave("s", user)
				n.settle()
			}
			check(t, "the reason", Word(n.a.read().Session("s").ReleaseReason), name)
		})
	}
}

func TestOnlyAnEmergencyOutlastsTheMaximumDuration(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxDuration = time.Minute })
	emergency := setup(nil, amy)
	emergency.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
	n.a.start("emergency", emergency)
	n.a.start("s", setup(nil, amy))
	n.wait(time.Minute - time.Millisecond)
	check(t, "before its time", n.a.read().Session("s").ReleaseReason, 0)
	n.wait(time.Millisecond)
	check(t, "routine", n.a.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_MAX_DURATION)
	check(t, "emergency", n.a.read().Session("emergency").ReleaseReason, 0)
}

func TestActivityRestartsTheHangTime(t *testing.T) {
	n := newCall(t)
	n.a.reload(func(c *config.Config, _ *config.Agreement) { c.Policy.HangTime = 10 * time.Second })
	for range 3 {
		n.wait(9 * time.Second)
		n.must(n.a.do(func(t Tx) error { return t.Activity("s") }))
	}
	n.wait(10 * time.Second)
	check(t, "the reason", n.a.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_HANG_TIME)
}

func TestAnAlertEndsOnlyByTheWordOfItsRaiserOrOfOneWhoMayRaiseAlerts(t *testing.T) {
	n := newAlert(t)
	n.a.reload(func(c *config.Config, _ *config.Agreement) { c.Policy.MinParticipants = 3 })
	n.settle()
	n.match(false, amy)
	n.settle()
	n.a.refuses(adhocv1.Service_SERVICE_MCPTT, wantNotSupported, func() error {
		return n.a.do(func(t Tx) error { return errorOf(t.Leave("al", string(abe))) })
	})
	cancel := func(user mcid.ID) error {
		return n.a.do(func(t Tx) error { return errorOf(t.Release("al", Actor{User: string(user)})) })
	}
	n.a.denied[amy], n.a.denied[ann] = adhocv1.Right_RIGHT_ALERT, adhocv1.Right_RIGHT_RELEASE
	n.a.refuses(0, wantNotAuthorized, func() error { return cancel(amy) })
	n.must(cancel(ann))
}

func TestAMissingRequiredUserEndsTheSessionOnlyWherePolicySaysSo(t *testing.T) {
	for _, policy := range []config.Unacknowledged{config.Proceed, config.Abandon} {
		for _, outcome := range []adhocv1.Outcome{accepted, declined} {
			n := newTrio(t)
			n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.Unacknowledged = policy })
			n.b.ringing = true
			s := setup(nil, amy, bob)
			s.MustAcknowledge = Texts([]mcid.ID{amy, bob})
			n.a.start("s", s)
			n.settle()
			n.reply(bob, outcome)
			n.settle()
			abandoned := policy == config.Abandon && outcome == declined
			check(t, "established", n.response().GetEstablished(), !abandoned)
			check(t, "released", n.a.read().Session("s").Released != 0, abandoned)
			if outcome == declined {
				check(t, "unacknowledged", n.response().GetUnacknowledged(), []string{string(bob)})
				check(t, "not reached", n.response().GetObstructed()[len(n.response().GetObstructed())-1].GetDetail(), "the user declined")
			}
		}
	}
}
