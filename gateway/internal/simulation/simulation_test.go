package simulation

import (
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var (
	seeds   = flag.Uint64("seeds", 200, "how many histories to play")
	oneSeed = flag.Uint64("seed", 0, "play only this history, and print it")
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // The heap is a few megabytes, and all of it short-lived.
	m.Run()
}

// inBubble runs a history where the store's own waits take no time.
func inBubble(t *testing.T, play func()) {
	t.Helper()
	synctest.Test(t, func(*testing.T) { play() })
}

// retell plays a history again, this time with its story.
func retell(t *testing.T, seed uint64, play func(*world)) *world {
	t.Helper()
	w := newWorld(seed)
	w.history = &strings.Builder{}
	inBubble(t, func() { play(w) })
	return w
}

func TestPromisesHoldInEveryHistory(t *testing.T) { playAll(t, (*world).play) }

func TestPromisesHoldWhenTheServerDecides(t *testing.T) { playAll(t, (*world).playDecided) }

func playAll(t *testing.T, play func(*world)) {
	t.Helper()
	if *oneSeed != 0 {
		w := retell(t, *oneSeed, play)
		if t.Log("\n", w.history); len(w.broken) > 0 {
			t.Errorf("broken: %v", w.broken)
		}
		return
	}
	var (
		last, failed atomic.Uint64
		mu           sync.Mutex
		played       int
		seen         = map[string]int{}
	)
	t.Run("worker", func(t *testing.T) {
		for worker := range runtime.GOMAXPROCS(0) {
			t.Run(fmt.Sprint(worker), func(t *testing.T) {
				t.Parallel()
				for seed := last.Add(1); seed <= *seeds; seed = last.Add(1) {
					w := newWorld(seed)
					if inBubble(t, func() { play(w) }); len(w.broken) > 0 {
						t.Errorf("-seed %d: %v", seed, w.broken)
						failed.CompareAndSwap(0, seed)
					}
					mu.Lock()
					for what, n := range w.seen {
						seen[what] += n
					}
					if played++; played%1000 == 0 {
						t.Logf("%d histories played", played)
					}
					mu.Unlock()
				}
			})
		}
	})
	t.Logf("%d histories, with %v", played, seen)
	if seed := failed.Load(); seed != 0 {
		t.Logf("the history of seed %d:\n%s", seed, retell(t, seed, play).history)
	}
}

func TestASeedAlwaysGivesTheSameHistory(t *testing.T) {
	// Store IDs are random, and show only in the refusals of a replaced store.
	story := func(seed uint64) []string {
		return slices.DeleteFunc(strings.Split(retell(t, seed, (*world).play).history.String(), "\n"), func(line string) bool {
			return strings.Contains(line, "has been replaced")
		})
	}
	for seed := range uint64(5) {
		if first, second := story(seed), story(seed); len(first) < steps || !slices.Equal(first, second) {
			t.Errorf("seed %d gave histories of %d and %d lines that differ", seed, len(first), len(second))
		}
	}
}

func TestStoredStateDoesNotGrowWithTheLengthOfAnOutage(t *testing.T) {
	w := newWorld(1)
	inBubble(t, func() {
		defer w.close()
		w.calm = true
		w.populate(1000, 0)
		w.pass(time.Second)
		a, b := w.systems[0], w.systems[1]
		w.startSession(a)
		w.pass(time.Second)
		b.dead = true
		b.process.kill(0)
		sizeAfter := func(changes int) int {
			for range changes {
				w.modifyParticipants(w.ledger[0], pick(w, b.own))
				w.modifyCriteria(w.ledger[0])
				w.pass(100 * time.Millisecond)
			}
			return len(a.backUp().content)
		}
		// By the first measurement the session has all the events that it keeps.
		if short, long := sizeAfter(300), sizeAfter(900); long > short+short/10 {
			w.violate(isolation, "the store grew from %d to %d bytes", short, long)
		}
		b.dead = false
		b.start()
		w.awaitAgreement(agreement)
	})
	if len(w.broken) > 0 {
		t.Errorf("broken: %v", w.broken)
	}
}
