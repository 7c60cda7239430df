// Package engine runs the procedures of package adhoc against the store. It
// supplies what they leave out: the clock, timers, waiting for other systems,
// the directory's verdicts, and the links to partners.
package engine

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/directory"
	"mcgw.example/mcgw/gateway/internal/history"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

// Engine is one gateway's store and directory, and the workers around them.
type Engine struct {
	Store     *store.Store
	Directory *directory.Directory
	History   *history.History
	Questions *Questions
	Metrics   *telemetry.Metrics
	Tracing   *telemetry.Tracing
	log       *slog.Logger

	settings atomic.Pointer[Settings]
	// reloaded wakes whoever must act on new settings.
	reloaded chan struct{}
	// applied is the last settings that every session has been brought into line with.
	applied atomic.Pointer[Settings]
	term    atomic.Pointer[term]
	// attached says that the MC server holds its stream.
	attached atomic.Bool
	// listening is since when its reports of activity can have been recorded.
	listening atomic.Int64
	// refusedAt is when the budget last refused something.
	refusedAt atomic.Int64
	pauses    *pauses
	lineage   lineage
}

// term is what exists only while this process leads.
type term struct {
	ctx context.Context
	// stop ends the serving, and leaves the store leading.
	stop      func()
	since     store.Instant
	links     *links
	evaluator *evaluator
}

// New returns an engine that serves nothing until [Engine.Run] has the lead.
// The caller closes its history.
func New(j *store.Journal, settings Settings, m *telemetry.Metrics, t *telemetry.Tracing, log *slog.Logger) *Engine {
	e := &Engine{Questions: newQuestions(), Metrics: m, Tracing: t, log: log, pauses: newPauses(), reloaded: make(chan struct{}, 1)}
	e.settings.Store(&settings)
	e.Directory = directory.New(settings.Terms.Policy, time.Now)
	e.Store = store.New(j, e.Directory, log)
	e.History = history.Open(e.Store, e.Terms, m.Troubles)
	return e
}

// Run runs until ctx ends or the journal cannot be read. It tells ready each
// time that this process gains or loses the lead.
func (e *Engine) Run(ctx context.Context, ready func(bool)) error {
	var recording sync.WaitGroup
	defer recording.Wait()
	outlasting, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	recording.Go(func() { e.History.Run(outlasting) })
	return e.Store.Run(ctx, func(ctx context.Context) {
		e.lineage.reset()
		if meta := e.Store.View().Meta(); e.History.RolledBack(meta.StoreID) {
			_ = e.renew(ctx, meta.StoreID, "this process's history has later records") // Either way, the term is over.
			return
		} else if meta.Restored && e.catchUpWithRestore(ctx) != nil {
			return // The term is over, and the next will try again.
		}
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		t := &term{
			ctx: ctx, stop: stop, since: store.At(time.Now()),
			links: &links{Engine: e, failed: make(chan struct{}, 1)}, evaluator: newEvaluator(e),
		}
		var workers sync.WaitGroup
		settings := e.settings.Load()
		t.links.set(ctx, settings.Partners)
		e.applied.Store(nil)
		e.term.Store(t)
		workers.Go(func() { t.links.followFailures(ctx) })
		workers.Go(func() { e.Directory.Run(ctx) })
		workers.Go(func() { t.evaluator.run(ctx) })
		workers.Go(func() { e.runTimers(ctx, t) })
		workers.Go(func() { e.runWork(ctx) })
		workers.Go(func() { e.runBudget(ctx) })
		workers.Go(func() { e.keepHouse(ctx) })
		workers.Go(func() { e.followOutages(ctx) })
		workers.Go(func() { e.watchRefusals(ctx) })
		workers.Go(func() { e.followSettings(ctx, t, settings) })
		ready(true)
		e.log.Info("serving", "store", e.Read().Epoch().GetStoreId(), "term", e.Read().Epoch().GetTerm())
		<-ctx.Done()
		ready(false)
		workers.Wait()
		t.links.set(ctx, nil)
	})
}

func (e *Engine) catchUpWithRestore(ctx context.Context) error {
	e.log.Warn("starting from an earlier state: later changes are lost, and partners will resync")
	if err := e.forEachSession(ctx, adhoc.Tx.Restored); err != nil {
		return err
	}
	return e.Do(ctx, false, func(t adhoc.Tx) error {
		t.ClearRestored()
		return nil
	})
}

// Leading returns a context that ends with the present term, or nil if this
// process does not lead.
func (e *Engine) Leading() context.Context {
	if t := e.term.Load(); t != nil && t.ctx.Err() == nil {
		return t.ctx
	}
	return nil
}

// Terms returns the terms in force.
func (e *Engine) Terms() *adhoc.Terms { return e.settings.Load().Terms }

// Read returns the latest committed state.
func (e *Engine) Read() adhoc.Reader { return e.ReaderOf(e.Store.View()) }

// ReaderOf returns a reader of one state.
func (e *Engine) ReaderOf(view *store.View) adhoc.Reader {
	return adhoc.Reader{View: view, Terms: e.Terms(), Links: e}
}

// Do runs procedures as one command of the store.
func (e *Engine) Do(ctx context.Context, urgent bool, run func(adhoc.Tx) error) error {
	priority, cause := store.Normal, e.Tracing.Cause(ctx)
	if urgent {
		priority = store.Urgent
	} else {
		e.standBack(ctx)
	}
	var alarms []adhoc.Alarm
	err := e.Store.Do(ctx, priority, func(txn *store.Txn) error {
		txn.SetCause(cause)
		return run(adhoc.Tx{Txn: txn, Terms: e.Terms(), Users: users{e.Directory, txn}, Links: e, Now: store.At(time.Now()), Alarms: &alarms})
	})
	e.overBudget(err)
	e.raise(alarms...)
	return err
}

// Apply is Do for a procedure that cannot be refused, on one session.
func (e *Engine) Apply(ctx context.Context, id mcid.Session, run func(adhoc.Tx, mcid.Session)) error {
	return e.Do(ctx, e.Urgent(string(id)), func(t adhoc.Tx) error {
		run(t, id)
		return nil
	})
}

// forEachSession applies a procedure to every session, each as a command of its own.
func (e *Engine) forEachSession(ctx context.Context, run func(adhoc.Tx, mcid.Session)) error {
	for session := range e.Store.View().Sessions() {
		if err := e.Apply(ctx, session.ID, run); err != nil {
			return err
		}
	}
	return nil
}

// Urgent reports whether there is such a session, and it is urgent.
func (e *Engine) Urgent(id string) bool {
	session := e.Store.View().Session(mcid.Session(id))
	return session != nil && session.Urgent()
}

// await asks done about each new state, until it holds or the timeout, ctx or
// the term has ended.
func (e *Engine) await(ctx context.Context, timeout time.Duration, done func(adhoc.Reader) bool) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	t := e.term.Load()
	for r := e.Read(); !done(r); r = e.Read() {
		select {
		case <-r.Superseded():
		case <-ctx.Done():
			return
		case <-t.ctx.Done():
			return
		}
	}
}

// SetServerAttached says whether the MC server holds its stream.
func (e *Engine) SetServerAttached(attached bool) {
	e.listening.Store(time.Now().UnixNano())
	e.attached.Store(attached)
	e.Directory.SetFeed(false)
}

// ServerAttached reports whether the MC server holds its stream.
func (e *Engine) ServerAttached() bool { return e.attached.Load() }
