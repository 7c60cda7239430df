package federation

import (
	"errors"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/reflect/protoregistry"

	pb "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
)

func awaitLeader(t *testing.T, l *Link, leader *process) {
	t.Helper()
	eventually(t, "the link leads to "+leader.address(), func() bool {
		status := l.Status()
		return status.Up && status.Address == leader.address()
	})
}

func awaitFailure(t *testing.T, l *Link, reason string) {
	t.Helper()
	eventually(t, "the link is down with "+reason, func() bool {
		status := l.Status()
		return !status.Up && strings.Contains(status.Err.Error(), reason)
	})
}

func TestTheLeaderIsFoundBehindDeadSilentAndStandbyAddresses(t *testing.T) {
	o := newOrigin(t)
	dead, silent, standby, leader := o.process(nil), o.process(nil), o.process(nil), o.process(nil)
	must(t, dead.Close())
	silent.hole.Store(true)
	standby.standby.Store(true)
	o.owe("b", false, "s1")
	l := o.link(o.partner("b", dead, silent, standby, leader))
	o.awaitDelivery("b", "s1")
	awaitLeader(t, l, leader)
	if status := l.Status(); status.Err != nil || status.Heard.IsZero() || !status.Expires.After(time.Now()) {
		t.Errorf("got %+v", status)
	}
	eventually(t, "only the leader's connections are left", func() bool {
		return standby.open.Load() == 0 && leader.open.Load() == 1+urgentPipes+routinePipes
	})
}

func TestARefusedCallFindsTheNewLeaderAheadOfTheNextHeartbeat(t *testing.T) {
	o := newOrigin(t)
	first, second := o.process(nil), o.process(nil)
	second.standby.Store(true)
	partner := o.partner("b", first, second)
	partner.HeartbeatInterval = time.Hour
	l := o.link(partner)
	awaitLeader(t, l, first)

	first.standby.Store(true)
	second.standby.Store(false)
	o.owe("b", false, "s1")
	o.awaitDelivery("b", "s1")
	awaitLeader(t, l, second)
}

func TestWhatAFrozenLeaderHoldsGoesToItsSuccessor(t *testing.T) {
	o := newOrigin(t)
	first, second := o.process(nil), o.process(nil)
	second.standby.Store(true)
	l := o.link(o.partner("b", first, second))
	awaitLeader(t, l, first)

	first.hole.Store(true)
	o.owe("b", false, "s1")
	second.standby.Store(false)
	o.awaitDelivery("b", "s1")
	if got := second.taken.Load(); got != 1 {
		t.Errorf("the successor took %d messages, want 1", got)
	}
	eventually(t, "the frozen leader is hung up on", func() bool { return first.open.Load() == 0 })
}

func TestALinkHealsWithNoFurtherInput(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	leader := o.process(nil)
	l := o.link(o.partner("b", leader))
	awaitLeader(t, l, leader)

	leader.hole.Store(true)
	o.owe("b", false, "swallowed")
	awaitFailure(t, l, "deadline exceeded")
	o.owe("b", false, "unsent")
	_, err := l.Call(t.Context(), &pb.RejoinRequest{})
	if r, ok := errors.AsType[*refusal.Error](err); !ok || r.Reason != refusal.Unavailable {
		t.Errorf("a call on a link that is down: got %v", err)
	}
	leader.hole.Store(false)
	o.awaitDelivery("b", "swallowed", "unsent")
}

func TestProbesIntoABlackHoleDoNotPileUp(t *testing.T) {
	t.Parallel()
	o := newOrigin(t)
	leader := o.process(nil)
	leader.hole.Store(true)
	o.link(o.partner("b", leader))
	const atOnce = 7
	eventually(t, "more probes are sent than may be open", func() bool {
		if open := leader.open.Load(); open > atOnce {
			t.Fatalf("%d connections are open", open)
		}
		return o.beats.Load() > atOnce+2
	})
}

func TestAPartnerThatIsNoLongerTrustedIsCutOff(t *testing.T) {
	o := newOrigin(t)
	leader := o.process(nil)
	partner := o.partner("b", leader)
	partner.HeartbeatInterval = time.Hour
	l := o.link(partner)
	awaitLeader(t, l, leader)

	o.revoked.Store(true)
	l.Check()
	awaitFailure(t, l, "revoked")
	o.owe("b", true, "s1")
	before := o.beats.Load()
	eventually(t, "it has been probed again", func() bool { return o.beats.Load() > before+1 })
	if got := leader.taken.Load(); got != 0 {
		t.Errorf("it was sent %d messages", got)
	}
}

func TestAProcessUnderAnotherAuthorityIsNeverTheLeader(t *testing.T) {
	o, stranger := newOrigin(t), newOrigin(t).process(nil)
	awaitFailure(t, o.link(o.partner("b", stranger)), "signed by unknown authority")
}

func TestEveryMethodOfTheServiceCrossesALink(t *testing.T) {
	o := newOrigin(t)
	leader := o.process(nil)
	l := o.link(o.partner("b", leader))
	awaitLeader(t, l, leader)
	if got, want := len(methods()), len(pb.FederationService_ServiceDesc.Methods); got != want {
		t.Fatalf("%d kinds of request for %d methods", got, want)
	}
	for name, m := range methods() {
		request, err := protoregistry.GlobalTypes.FindMessageByName(name)
		must(t, err)
		if _, err := l.Call(t.Context(), request.New().Interface()); err != nil {
			t.Errorf("%s: %v", m.path, err)
		}
	}
}
