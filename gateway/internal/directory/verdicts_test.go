package directory

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
)

func crowd(n int, meters float64) []*adhocv1.Position {
	var batch []*adhocv1.Position
	for i := range n {
		batch = append(batch, north(strconv.Itoa(i), meters))
	}
	return batch
}

func TestTheWholeComesFirstAndThenOnlyNetChanges(t *testing.T) {
	h := attached(t)
	expect := func(want ...Verdicts) {
		t.Helper()
		if h.work(); h.Evaluating() != len(want) {
			t.Errorf("evaluating %d", h.Evaluating())
		}
		if diff := cmp.Diff(want, h.Take(false, 1)); diff != "" {
			t.Fatal(diff)
		}
	}
	h.report(north("zoe", 0)) // Of criteria that are about to be replaced.
	h.role("bob", "medic")
	h.role("ann", "medic")
	h.Determine(Determination{Session: "s", Token: 7, Matcher: medics()})
	expect(Verdicts{Session: "s", Token: 7, Whole: true, Add: []mcid.ID{id("ann"), id("bob")}})
	h.role("cat", "medic")
	h.role("cat", "cook")
	h.Delete(id("ann"))
	h.role("ann", "medic")
	expect()
	h.Delete(id("bob"))
	expect(Verdicts{Session: "s", Token: 7, Remove: []mcid.ID{id("bob")}})
	h.role("bob", "medic")
	h.Stop("s")
	expect()
}

func TestUrgentSessionsAreEvaluatedFirstAndTakenApart(t *testing.T) {
	h := attached(t)
	h.Determine(Determination{Session: "t", Matcher: within(1000)})
	h.settle()
	h.report(crowd(1000, 0)...)
	h.Determine(Determination{Session: "slow", Matcher: within(1000)})
	h.step()
	h.Determine(Determination{Session: "urgent", Matcher: medics(), Urgent: true})
	h.step()
	var got []string
	for _, v := range h.take(100) {
		got = append(got, fmt.Sprint(v.Session, " ", len(v.Add)))
	}
	if want := []string{"urgent 0", "s 50", "t 50"}; !slices.Equal(got, want) {
		t.Errorf("took %q, want %q", got, want)
	}
}

func TestWaitHoldsBackPositionsUntilChangesAreTakenOrDropped(t *testing.T) {
	for name, relieve := range map[string]func(*harness){
		"take":  func(h *harness) { h.Take(false, 10) },
		"stop":  func(h *harness) { h.Stop("s") },
		"reset": func(h *harness) { h.Reset() },
	} {
		synctest.Test(t, func(t *testing.T) {
			h := attached(t)
			h.report(crowd(maxBacklog+1, 0)...)
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			if h.Wait(ctx) == nil {
				t.Fatal("Wait did not block")
			}
			done := make(chan error)
			go func() { done <- h.Wait(t.Context()) }()
			synctest.Wait()
			relieve(h)
			if err := <-done; err != nil {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}

func TestRunRingsAlarmsOnTimeAndCanRunAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := New(config.Default().Policy, time.Now)
		next := func() (Verdicts, time.Duration) {
			ctx, cancel := context.WithCancel(t.Context())
			var running sync.WaitGroup
			defer running.Wait()
			defer cancel()
			running.Go(func() { d.Run(ctx) })
			for start := time.Now(); ; {
				<-d.Changed(false)
				if taken := d.Take(false, 10); len(taken) > 0 {
					return taken[0], time.Since(start)
				}
			}
		}
		d.SetFeed(true)
		d.UpdatePositions([]*adhocv1.Position{north("ann", 0), north("bob", 0)}, ours)
		d.Determine(Determination{Session: "s", Matcher: within(1000)})
		if v, after := next(); len(v.Add) != 2 || after != 0 {
			t.Fatalf("%+v after %v", v, after)
		}
		time.AfterFunc(time.Second, func() { d.UpdatePositions([]*adhocv1.Position{north("ann", 2000)}, ours) })
		if v, after := next(); !slices.Equal(v.Remove, []mcid.ID{id("ann")}) || after != 6*time.Second {
			t.Fatalf("%+v after %v", v, after)
		}
		for _, after := range []time.Duration{5 * time.Minute, 10*time.Minute - 6*time.Second} {
			time.AfterFunc(after, func() { d.UpdatePositions([]*adhocv1.Position{north("ann", 2000)}, ours) })
		}
		if v, after := next(); !slices.Equal(v.Remove, []mcid.ID{id("bob")}) || after != 10*time.Minute-6*time.Second {
			t.Fatalf("%+v after %v", v, after)
		}
	})
}

func TestConcurrentUseEndsWithTheRightMatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h := attached(t)
		ctx, cancel := context.WithCancel(t.Context())
		var running, working sync.WaitGroup
		running.Go(func() { h.Run(ctx) })
		for _, job := range []func(i int){
			func(i int) { h.UpdatePositions(crowd(600, float64(5000*(i%2))), ours) },
			func(i int) { h.role(strconv.Itoa(i), "medic"); h.Delete(id(strconv.Itoa(i + 100))) },
			func(i int) { h.Determine(Determination{Session: "s", Token: uint64(i), Matcher: within(1000)}) },
			func(int) { h.HasRight(id("1"), adhocv1.Right_RIGHT_ALERT); h.AliasActive(id("1"), id("x")) },
			func(int) { h.List("", 300); h.Preview(ctx, Determination{Matcher: medics()}); h.Explain("s", id("1")) },
			func(i int) {
				h.UpdatePositions([]*adhocv1.Position{vague(north(strconv.Itoa(i), 0), 5000)}, ours)
				_, _ = h.Missed(ctx, within(1000), false, 1000, func(mcid.ID) bool { return false })
				_, _ = h.Nearest(ctx, area.Compile([]*adhocv1.Area{circle(1, 1, 1)}))
				h.Values("role")
			},
			func(int) { h.take(50) },
		} {
			working.Go(func() {
				for i := range 50 {
					job(i)
				}
			})
		}
		working.Wait()
		h.report(crowd(600, 0)...)
		cancel()
		running.Wait()
		if h.settle(); len(h.matches["s"]) != 600 {
			t.Errorf("%d match", len(h.matches["s"]))
		}
	})
}
