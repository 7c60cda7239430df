package engine

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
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
	turns   turns
	// applying counts the batches that have been taken and are not yet committed.
	applying atomic.Int32

	mu      sync.Mutex
	running map[mcid.Session]running
}

// running is a determination that the directory has been given.
type running struct {
	token  store.Stamp
	result *adhocv1.SystemResult
	// stay and overlap are nil unless the scope has two parts.
	enter, stay *criteria.Matcher
	overlap     *Overlap
}

// staySuffix makes of a session's ID the directory's name for the second part of its scope.
const staySuffix = "/stay"

func partOf(name mcid.Session) (mcid.Session, Part) {
	if id, ok := strings.CutSuffix(string(name), staySuffix); ok {
		return mcid.Session(id), Stay
	}
	return name, Enter
}

func newEvaluator(e *Engine) *evaluator {
	ev := &evaluator{Engine: e, running: map[mcid.Session]running{}}
	if e.Terms().Config().Evaluator == config.EvaluatorGateway {
		e.Directory.GiveWay(e.standBack)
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
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() { e.applyVerdicts(ctx, true) })
	workers.Go(func() { e.applyVerdicts(ctx, false) })
	for {
		select {
		case <-ctx.Done():
			return
		case <-e.watcher.Ready():
		}
		view, changed := e.watcher.Take()
		for _, id := range changed {
			if e.turns.ask(id) {
				workers.Go(func() { e.turns.take(ctx, id, laneOf(view.Session(id)), func() { e.reconcile(e.Read(), id) }) })
			}
		}
		e.watcher.Done()
	}
}

// reconcile has the directory evaluate what a session's row says, or nothing.
func (e *evaluator) reconcile(r adhoc.Reader, id mcid.Session) {
	d := r.Determination(id)
	if d != nil && d.Token == e.lookup(id).token {
		return
	}
	e.Directory.Stop(id)
	e.Directory.Stop(id + staySuffix)
	e.mu.Lock()
	delete(e.running, id)
	e.mu.Unlock()
	scope := r.Scope(id)
	if scope.Enter == nil {
		return
	}
	run, err := e.compile(scope)
	if err != nil {
		e.log.Error("criteria cannot be evaluated, and stay pending", "session", id, "error", err)
		return
	}
	incumbents, sameCriteria := r.Incumbents(id)
	given := directory.Determination{
		Session: id, Owner: r.Session(id).Primary, Token: uint64(d.Token), Matcher: run.enter, Urgent: r.Session(id).Urgent(),
		Matched: ownMatches(r, incumbents), Changed: !sameCriteria,
	}
	if run.token = d.Token; run.stay != nil {
		run.overlap = NewOverlap(r, id)
	}
	e.mu.Lock()
	e.running[id] = run
	e.mu.Unlock()
	e.Directory.Determine(given)
	if run.stay != nil {
		given.Session, given.Matcher = id+staySuffix, run.stay
		e.Directory.Determine(given)
	}
}

// ownMatches returns those of this system's users who match a session.
func ownMatches(r adhoc.Reader, id mcid.Session) (matched []directory.Match) {
	for p := range r.Participants(id, "") {
		if p.Match && p.System == r.Self {
			matched = append(matched, directory.Match{User: p.User, Held: p.Since.Time()})
		}
	}
	return matched
}

// compile prepares a scope for the directory, with the labels in force.
func (e *Engine) compile(scope adhoc.Scope) (run running, err error) {
	settings := e.settings.Load()
	labels, letters := settings.Labels, settings.Terms.Case()
	if run.enter, err = criteria.Compile(scope.Enter, labels, letters); err == nil && scope.Stay != nil {
		run.stay, err = criteria.Compile(scope.Stay, labels, letters)
	}
	if run.result = scope.Result; err == nil {
		run.result.UnknownLabels = run.enter.UnknownLabels()
	}
	return run, err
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

// determined is verdicts on their way to the writer.
type determined struct {
	adhoc.Verdicts
	session mcid.Session
	token   store.Stamp
}

// translate returns what the directory's verdicts say of a session, if anything.
func (e *evaluator) translate(v directory.Verdicts) (d determined, some bool) {
	id, part := partOf(v.Session)
	run := e.lookup(id)
	d = determined{adhoc.Verdicts{Whole: v.Whole, Add: v.Add, Remove: v.Remove}, id, store.Stamp(v.Token)}
	if v.Whole {
		d.Result = run.result
	}
	if some = run.token == d.token; some && run.overlap != nil {
		d.Verdicts, some = run.overlap.Take(part, d.Verdicts)
	}
	return d, some
}

func (e *evaluator) apply(ctx context.Context, urgent bool, taken []directory.Verdicts) {
	batch := make([]determined, 0, len(taken))
	for _, v := range taken {
		if d, some := e.translate(v); some {
			batch = append(batch, d)
		}
	}
	if len(batch) == 0 {
		return
	}
	cause := ""
	if batch[0].Whole {
		cause = e.Store.View().Summary(batch[0].session).Cause
	}
	ctx, end := e.Tracing.Start(ctx, "apply verdicts", cause)
	defer end()
	err := e.Do(ctx, urgent, func(t adhoc.Tx) error {
		for _, d := range batch {
			t.Determined(d.session, d.token, d.Verdicts)
		}
		return nil
	})
	if err != nil && ctx.Err() == nil {
		// The directory will not repeat these, so start its sessions afresh.
		e.mu.Lock()
		for _, d := range batch {
			delete(e.running, d.session)
		}
		e.mu.Unlock()
		e.watcher.Rewind()
	}
}

// Evaluating returns for how many sessions verdicts are being worked out or
// applied. It looks at each stage before the next, so that none slips past.
func (e *Engine) Evaluating() (n int) {
	if e.applied.Load() != e.settings.Load() {
		n++ // A reload is on its way into the sessions.
	}
	if t := e.term.Load(); t != nil && t.evaluator.watcher != nil && e.Store.View().Meta().Primed {
		n += t.evaluator.watcher.Pending()
		n += t.evaluator.turns.pending()
		n += e.Directory.Evaluating()
		n += int(t.evaluator.applying.Load())
	}
	for range e.Store.View().Busy() {
		n++
	}
	return n
}

// Explain returns what the directory can say of one of this system's users in a session.
func (e *Engine) Explain(id mcid.Session, user mcid.ID) directory.Explanation {
	return e.Directory.Explain(e.deciding(id, user), user)
}

// Stale reports whether one of this system's users matches a session by a position that is stale.
func (e *Engine) Stale(id mcid.Session, user mcid.ID) bool {
	return e.Directory.Stale(e.deciding(id, user), user)
}

// deciding returns the directory's name for the part of a session's scope that decides on a user.
func (e *Engine) deciding(id mcid.Session, user mcid.ID) mcid.Session {
	if t := e.term.Load(); t != nil && t.evaluator.lookup(id).stay != nil {
		if p := e.Store.View().Participant(id, user); p != nil && p.Match {
			return id + staySuffix
		}
	}
	return id
}
