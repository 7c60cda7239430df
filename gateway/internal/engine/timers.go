package engine

import (
	"context"
	"slices"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const (
	// tickBatch is how many sessions' timers share a command.
	tickBatch = 32
)

// runTimers acts on timers as they run out. They are rows like any other, so
// they survive a restart. Here and in runWork a command fails only with the
// term, which ends the loop.
func (e *Engine) runTimers(ctx context.Context, t *term) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	watcher := e.Store.WatchDue()
	defer watcher.Close()
	for ctx.Err() == nil {
		view, _ := watcher.Take()
		now := store.At(time.Now())
		next := now.Add(time.Hour)
		var due []mcid.Session
		for session := range view.DueSessions() {
			if next = min(next, session.Due); session.Due > now || len(due) == tickBatch {
				break
			}
			due = append(due, session.ID)
		}
		for p := range view.DueParticipants() {
			next = min(next, p.Due)
			break
		}
		if next <= now {
			_ = e.Do(ctx, false, func(tx adhoc.Tx) error {
				for _, id := range due {
					tx.Tick(id, adhoc.Uptime{
						Since: t.since, ServerAttached: e.attached.Load(), Listening: store.Instant(e.listening.Load()),
					})
				}
				tx.Reinvite()
				return nil
			})
			continue
		}
		timer.Reset(time.Duration(next - now))
		select {
		case <-timer.C:
		case <-watcher.Ready():
		case <-ctx.Done():
		}
	}
}

// runWork carries out large fan-outs a piece at a time: those of urgent
// sessions first, and the others in turn.
func (e *Engine) runWork(ctx context.Context) {
	watcher := e.Store.WatchDue()
	defer watcher.Close()
	var last mcid.Session
	for ctx.Err() == nil {
		view, _ := watcher.Take()
		busy := slices.Collect(view.Busy())
		if len(busy) == 0 {
			select {
			case <-watcher.Ready():
			case <-ctx.Done():
			}
			continue
		}
		routine := func(id mcid.Session) bool { return !view.Session(id).Urgent() }
		if urgent := slices.DeleteFunc(slices.Clone(busy), routine); len(urgent) > 0 {
			busy = urgent
		}
		last = busy[max(0, slices.IndexFunc(busy, func(id mcid.Session) bool { return id > last }))]
		traced, end := e.Tracing.Start(ctx, "continue", view.Summary(last).Cause)
		_ = e.Apply(traced, last, adhoc.Tx.Continue)
		end()
	}
}
