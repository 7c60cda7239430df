package adhoc

import (
	"slices"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

func TestADigestThatDiffersTwiceRunningStartsAResync(t *testing.T) {
	type digests = []*federationv1.Digest
	for name, test := range map[string]struct {
		spoil  func(*trio, digests) digests
		resync bool
	}{
		"the same":   {func(_ *trio, d digests) digests { return d }, false},
		"missing":    {func(*trio, digests) digests { return nil }, true},
		"requests":   {func(_ *trio, d digests) digests { d[0].Requests++; return d }, true},
		"matches":    {func(_ *trio, d digests) digests { d[0].Matches++; return d }, true},
		"criteria":   {func(_ *trio, d digests) digests { d[0].CriteriaVersion++; return d }, true},
		"unsettled":  {func(_ *trio, d digests) digests { d[0].Matches++; d[0].Settled = false; return d }, false},
		"still owed": {func(n *trio, d digests) digests { n.a.modify(invitees(bea), nil); return d }, false},
	} {
		t.Run(name, func(t *testing.T) {
			n := newSession(t)
			beat := n.b.read().Heartbeat("a").Request.(*federationv1.HeartbeatRequest)
			beat.Digests = test.spoil(n, beat.GetDigests())
			n.must(errorOf(n.a.receive(n.b, beat)))
			check(t, "the sync after one heartbeat", n.a.read().Leg("s", "b").Sync, 1)
			n.must(errorOf(n.a.receive(n.b, beat)))
			check(t, "resynced after two", n.a.read().Leg("s", "b").Sync == 2, test.resync)
		})
	}
}

func TestADigestIsSettledOnlyWhenThePartnerHasSaidAllThatItWill(t *testing.T) {
	n := newSession(t)
	settled := func() bool {
		return n.b.read().Heartbeat("a").Request.(*federationv1.HeartbeatRequest).GetDigests()[0].GetSettled()
	}
	n.match(true, bea)
	check(t, "with a match to report", settled(), false)
	n.settle()
	check(t, "at rest", settled(), true)
	n.b.slow = true
	n.a.setCriteria("s", medics("b"))
	n.settle()
	check(t, "while evaluating", settled(), false)
}

func TestAHeartbeatEndsASessionWhoseReleaseWasMissed(t *testing.T) {
	n := newCall(t)
	n.a.release("s")
	n.b.beat(n.a)
	check(t, "the reason", n.b.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_USER)
	check(t, "the partner's events say who told it", slices.ContainsFunc(n.b.read().Summary("s").Events, func(e *store.Event) bool {
		return e.Type == "release_notification" && e.From == gatewayOf("a")
	}), true)
	n.sever(n.a, n.b, true)
	n.expect("release amy@a stay_in", "release bob@b stay_in")
}

func TestAPartnerGivesUpASessionThatThePrimaryNoLongerKnows(t *testing.T) {
	for name, find := range map[string]func(*trio){
		"by a heartbeat":    func(n *trio) { n.b.beat(n.a) },
		"by a notification": func(n *trio) { n.match(true, bea) },
	} {
		t.Run(name, func(t *testing.T) {
			n := newSession(t)
			n.a = n.newNode("a")
			find(n)
			n.expect("release bob@b matches")
			check(t, "the reason", n.b.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION)
			check(t, "owed", n.b.read().Owes("s", "a"), false)
		})
	}
}

func TestASessionWhoseLeaseRanOutStartsOverWhenThePrimaryReturns(t *testing.T) {
	n := newSession(t)
	n.sever(n.a, n.b, true)
	n.wait(n.b.Policy.Lease)
	n.expect("release bob@b matches")
	n.sever(n.a, n.b, false)
	n.a.modify(invitees(bea), nil)
	n.settle()
	n.settle()
	check(t, "in", n.b.joined("s"), []mcid.ID{bea, bob})
}

func TestALeaseDoesNotEndWhileTheGatewayHasOnlyJustStarted(t *testing.T) {
	n := newCall(t)
	n.now = n.now.Add(time.Hour)
	n.b.apply(func(t Tx) { t.Tick("s", Uptime{Since: n.now}) })
	n.wait(leaseGrace*n.b.Config().Federation.HeartbeatInterval - time.Millisecond)
	check(t, "the reason within the grace", n.b.read().Session("s").ReleaseReason, 0)
	n.wait(time.Millisecond)
	check(t, "after it", n.b.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED)
}

func TestTwoGatewaysThatTakeEachOthersStoreForReplacedFindTogetherAgain(t *testing.T) {
	n := newSession(t)
	late := &federationv1.HeartbeatRequest{Epoch: &adhocv1.Epoch{StoreId: "wiped before it was heard of", Term: 1}}
	n.must(errorOf(n.a.receive(n.b, late)))
	n.must(errorOf(n.b.receive(n.a, late)))
	check(t, "the first heartbeat is answered", n.a.send(n.b, n.a.read().Heartbeat("b")), false)
	check(t, "the one back is answered", n.b.send(n.a, n.b.read().Heartbeat("a")), true)
	check(t, "the next is answered", n.a.send(n.b, n.a.read().Heartbeat("b")), true)
}

func TestTheReplyToAHeartbeatHasTheMarkThatItReplaces(t *testing.T) {
	n := newTrio(t)
	for _, marks := range [][2]string{{"lost", ""}, {"overtaking", "lost"}} {
		response, err := n.b.receive(n.a, &federationv1.HeartbeatRequest{Epoch: n.a.read().Epoch(), Mark: []byte(marks[0])})
		n.must(err)
		check(t, "your_mark", string(response.(*federationv1.HeartbeatResponse).GetYourMark()), marks[1])
	}
}
