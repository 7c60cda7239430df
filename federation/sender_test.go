package federation

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

func sessions(n int) []mcid.Session {
	ids := make([]mcid.Session, n)
	for i := range ids {
		ids[i] = mcid.Session(fmt.Sprint("s", i))
	}
	return ids
}

// holdAllBut answers one session at once, and the others when released.
func holdAllBut(quick mcid.Session, release <-chan struct{}) func(context.Context, mcid.Session) error {
	return func(ctx context.Context, session mcid.Session) error {
		if session != quick {
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return ctx.Err()
	}
}

func TestASlowSessionDelaysNoOtherAndHasOneCallUnderWay(t *testing.T) {
	o := newOrigin(t)
	leader := o.process(holdAllBut("quick", nil))
	o.link(o.partner("b", leader))
	o.owe("b", false, "slow")
	eventually(t, "the slow call has arrived", func() bool { return leader.taken.Load() == 1 })

	o.owe("b", false, "slow")
	o.owe("b", false, "quick")
	o.awaitDelivery("b", "quick")
	if got := leader.taken.Load(); got != 2 {
		t.Errorf("%d calls arrived, want one for each session", got)
	}
}

func TestAnUrgentSessionPassesAFullQueue(t *testing.T) {
	o, release := newOrigin(t), make(chan struct{})
	leader := o.process(holdAllBut("emergency", release))
	o.link(o.partner("b", leader))
	routine := sessions(routineCalls + 100)
	o.owe("b", false, routine...)
	eventually(t, "every place is taken", func() bool { return leader.taken.Load() >= routineCalls })

	o.owe("b", true, "emergency")
	o.awaitDelivery("b", "emergency")
	if got := leader.taken.Load(); got != routineCalls+1 {
		t.Errorf("%d calls arrived, want %d and the emergency", got, routineCalls)
	}
	close(release)
	o.awaitDelivery("b", routine...)
}

func TestAStuckOrSilentPartnerDelaysNoOther(t *testing.T) {
	o := newOrigin(t)
	stuck, silent, well := o.process(holdAllBut("", nil)), o.process(nil), o.process(nil)
	silent.hole.Store(true)
	o.link(o.partner("b", stuck))
	o.link(o.partner("c", silent))
	o.link(o.partner("d", well))
	shared := sessions(routineCalls + 100)
	o.owe("b", false, shared...)
	o.owe("c", false, shared...)
	eventually(t, "the stuck partner holds all it can", func() bool { return stuck.taken.Load() >= routineCalls })

	o.owe("d", false, shared...)
	o.awaitDelivery("d", shared...)
}

func TestARefusedMessageIsSentUntilItIsTaken(t *testing.T) {
	o := newOrigin(t)
	var attempts atomic.Int32
	o.link(o.partner("b", o.process(func(context.Context, mcid.Session) error {
		if attempts.Add(1) <= 3 {
			return refusal.New(refusal.LimitExceeded, "not now")
		}
		return nil
	})))
	o.owe("b", false, "s1")
	o.awaitDelivery("b", "s1")
	if got := attempts.Load(); got != 4 {
		t.Errorf("%d attempts, want 4", got)
	}
}

func TestAnOutageCostsNoGoroutineForWhatIsOwed(t *testing.T) {
	o, release := newOrigin(t), make(chan struct{})
	leader := o.process(holdAllBut("", release))
	l := o.link(o.partner("b", leader))
	awaitLeader(t, l, leader)
	limit, all := runtime.NumGoroutine()+50, sessions(3000)
	o.owe("b", false, all[:1000]...)
	eventually(t, "calls are under way", func() bool { return leader.taken.Load() >= routineCalls })

	leader.standby.Store(true)
	awaitFailure(t, l, "a standby")
	o.owe("b", false, all[1000:]...)
	before := o.beats.Load()
	eventually(t, "the outage has gone on, and the lanes are gone", func() bool {
		return o.beats.Load() > before+2 && runtime.NumGoroutine() < limit
	})

	close(release)
	leader.standby.Store(false)
	o.awaitDelivery("b", all...)
}
