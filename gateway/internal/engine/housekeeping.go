package engine

import (
	"context"
	"maps"
	"slices"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const (
	// sweepInterval is how often sessions are retired.
	sweepInterval = 250 * time.Millisecond
	// trimInterval is how often released sessions are counted against their limit.
	trimInterval = 10 * time.Second
	// retireBatch is how many small sessions are retired in one command.
	retireBatch = 32
)

// keepHouse moves the past out of memory. A command fails only with the term, which ends the loop.
func (e *Engine) keepHouse(ctx context.Context) {
	watcher := e.Store.Watch()
	defer watcher.Close()
	sweep, trim := time.NewTicker(sweepInterval), time.NewTicker(trimInterval)
	defer sweep.Stop()
	defer trim.Stop()
	// later holds the sessions that time alone will let go further.
	later := map[mcid.Session]bool{}
	var squeezed time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-sweep.C:
			pressed := e.pressed()
			if pressed || e.History.Recording() {
				_, changed := watcher.Take()
				e.retire(ctx, changed, later, pressed)
			}
			if pressed && time.Since(squeezed) > time.Second {
				squeezed = time.Now()
				e.retire(ctx, slices.Collect(maps.Keys(later)), later, pressed)
				e.forget(ctx, e.Read().Lapsed())
			}
		case <-trim.C:
			e.forget(ctx, e.Read().Surplus())
			e.retire(ctx, slices.Collect(maps.Keys(later)), later, e.pressed())
		}
	}
}

// pressed reports whether memory is wanted for live sessions.
func (e *Engine) pressed() bool {
	return e.Read().Pressed() || time.Since(time.Unix(0, e.refusedAt.Load())) < budgetTrouble
}

// retire has released sessions leave memory once the history has written them. While it
// cannot they stay, unless that might get a call refused.
func (e *Engine) retire(ctx context.Context, sessions []mcid.Session, later map[mcid.Session]bool, pressed bool) {
	var all []adhoc.Spent
	for _, id := range sessions {
		pieces, again := e.Read().Spent(id, store.At(time.Now()))
		if delete(later, id); again {
			later[id] = true
		}
		all = append(all, pieces...)
	}
	if len(all) > 0 && !pressed && !e.History.Written(ctx) {
		for _, spent := range all {
			later[spent.Session] = true
		}
		return
	}
	for len(all) > 0 {
		n := 1
		for n < min(len(all), retireBatch) && !all[n-1].Large() && !all[n].Large() {
			n++
		}
		_ = e.Do(ctx, false, func(t adhoc.Tx) error {
			for _, spent := range all[:n] {
				t.Retire(spent)
			}
			return nil
		})
		all = all[n:]
	}
}

func (e *Engine) forget(ctx context.Context, sessions []mcid.Session) {
	for _, id := range sessions {
		for more := true; more; {
			if e.Apply(ctx, id, func(tx adhoc.Tx, id mcid.Session) { more = tx.Forget(id) }) != nil {
				return
			}
		}
	}
}
