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
	for {
		select {
		case <-ctx.Done():
			return
		case <-sweep.C:
			if e.mayRetire() {
				_, changed := watcher.Take()
				e.retire(ctx, changed, later)
			}
		case <-trim.C:
			e.trim(ctx)
			if e.mayRetire() {
				e.retire(ctx, slices.Collect(maps.Keys(later)), later)
			}
		}
	}
}

// mayRetire reports whether released sessions are to leave memory. While the history
// cannot answer for them they stay, but never so many that a call would be refused.
func (e *Engine) mayRetire() bool { return e.History.Recording() || e.Read().Pressed() }

func (e *Engine) retire(ctx context.Context, sessions []mcid.Session, later map[mcid.Session]bool) {
	var batch []adhoc.Spent
	flush := func() {
		_ = e.Do(ctx, false, func(t adhoc.Tx) error {
			for _, spent := range batch {
				t.Retire(spent)
			}
			return nil
		})
		batch = batch[:0]
	}
	for _, id := range sessions {
		pieces, again := e.Read().Spent(id, store.At(time.Now()))
		if delete(later, id); again {
			later[id] = true
		}
		for _, spent := range pieces {
			if batch = append(batch, spent); spent.Large() || len(batch) == retireBatch {
				flush()
			}
		}
	}
	if len(batch) > 0 {
		flush()
	}
}

func (e *Engine) trim(ctx context.Context) {
	for _, id := range e.Read().Surplus() {
		for more := true; more; {
			if e.Apply(ctx, id, func(tx adhoc.Tx, id mcid.Session) { more = tx.Forget(id) }) != nil {
				return
			}
		}
	}
}
