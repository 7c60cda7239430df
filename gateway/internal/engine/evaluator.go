package engine

import (
	"context"
	"sync"
	"sync/atomic"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/store"
)

// verdictBatch is about how many verdicts go to the writer in one command.
const verdictBatch = 128

// evaluator joins the store and the directory: determinations go one way and
// verdicts come back. With `evaluator: server`, package local does this instead.
type evaluator struct {
	*Engine
	watcher *store.Watcher
	// applying counts the batches that have been taken and are not yet committed.
	applying atomic.Int32

	mu      sync.Mutex
	running map[mcid.Session]running
}

// running is a determination that the directory has been given.
type running struct {
	token   store.Stamp
	matcher *criteria.Matcher
	result  *adhocv1.SystemResult
}

func newEvaluator(e *Engine) *evaluator {
	ev := &evaluator{Engine: e, running: map[mcid.Session]running{}}
	if e.Terms().Config().Evaluator == config.EvaluatorGateway {
		ev.watcher = e.Store.WatchDeterminations()
	}
	return ev
}

func (e *evaluator) run(ctx context.Context) {
	if e.watcher == nil {
		return
	}
	defer e.watcher.Close()
	// A new store has no profiles until the MC server has sent them, and not
	// knowing must not pass for "nobody matches".
	for view := e.Store.View(); !view.Meta().Primed; view = e.Store.View() {
		select {
		case <-view.Superseded():
		case <-ctx.Done():
			return
		}
	}
	var applying sync.WaitGroup
	defer applying.Wait()
	applying.Go(func() { e.applyVerdicts(ctx, true) })
	applying.Go(func() { e.applyVerdicts(ctx, false) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.watcher.Ready():
		}
		view, changed := e.watcher.Take()
		for _, id := range changed {
			e.reconcile(ctx, view, id)
		}
		e.watcher.Done()
	}
}

// reconcile has the directory evaluate what a session's row says, or nothing.
func (e *evaluator) reconcile(ctx context.Context, view *store.View, id mcid.Session) {
	d := view.Determination(id)
	if d != nil && d.Token == e.lookup(id).token {
		return
	}
	e.Directory.Stop(id)
	e.mu.Lock()
	delete(e.running, id)
	e.mu.Unlock()
	if d == nil {
		return
	}
	matcher, result := e.compile(view.Criteria(id).Terms.Message)
	if matcher == nil {
		_ = e.Apply(ctx, id, func(t adhoc.Tx, id mcid.Session) { // An error means that the term is over.
			t.Determined(id, d.Token, adhoc.Verdicts{Whole: true, Result: result})
		})
		return
	}
	var matched []mcid.ID
	if d.Result.Message != nil { // These criteria are being resumed.
		for p := range view.Participants(id, "") {
			if p.Match && p.System == e.Terms().Self {
				matched = append(matched, p.User)
			}
		}
	}
	e.mu.Lock()
	e.running[id] = running{d.Token, matcher, result}
	e.mu.Unlock()
	e.Directory.Determine(directory.Determination{
		Session: id, Token: uint64(d.Token), Matcher: matcher, Urgent: view.Session(id).Urgent(), Matched: matched,
	})
}

func (e *evaluator) lookup(id mcid.Session) running {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.running[id]
}

// applyVerdicts takes one batch to the writer at a time. While it waits, the
// directory coalesces the next.
func (e *evaluator) applyVerdicts(ctx context.Context, urgent bool) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.Directory.Changed(urgent):
		}
		e.applying.Add(1)
		e.apply(ctx, urgent, e.Directory.Take(urgent, verdictBatch))
		e.applying.Add(-1)
	}
}

func (e *evaluator) apply(ctx context.Context, urgent bool, batch []directory.Verdicts) {
	if len(batch) == 0 {
		return
	}
	cause := ""
	if batch[0].Whole {
		cause = e.Store.View().Summary(batch[0].Session).Cause
	}
	ctx, end := e.Tracing.Start(ctx, "apply verdicts", cause)
	defer end()
	err := e.Do(ctx, urgent, func(t adhoc.Tx) error {
		for _, v := range batch {
			verdicts := adhoc.Verdicts{Whole: v.Whole, Add: v.Add, Remove: v.Remove}
			if v.Whole {
				verdicts.Result = e.lookup(v.Session).result
			}
			t.Determined(v.Session, store.Stamp(v.Token), verdicts)
		}
		return nil
	})
	if err != nil && ctx.Err() == nil {
		// The directory will not repeat these, so start its sessions afresh.
		e.mu.Lock()
		for _, v := range batch {
			delete(e.running, v.Session)
		}
		e.mu.Unlock()
		e.watcher.Rewind()
	}
}

// Evaluating returns for how many sessions verdicts are being worked out or
// applied. It looks at each stage before the next, so that none slips past.
func (e *Engine) Evaluating() (n int) {
	if t := e.term.Load(); t != nil && t.evaluator.watcher != nil && e.Store.View().Meta().Primed {
		n = t.evaluator.watcher.Pending()
		n += e.Directory.Evaluating()
		n += int(t.evaluator.applying.Load())
	}
	for range e.Store.View().Busy() {
		n++
	}
	return n
}

// Explain returns the terms of a session's criteria that do not hold for one of
// this system's users, if the gateway is evaluating them.
func (e *Engine) Explain(id mcid.Session, user mcid.ID) []*adminv1.FailedTerm {
	matcher := e.term.Load().evaluator.lookup(id).matcher
	if matcher == nil {
		return nil
	}
	return e.Directory.Explain(user, matcher)
}
