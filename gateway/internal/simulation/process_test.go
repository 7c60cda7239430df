package simulation

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing/synctest"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// process is one run of a gateway. It drives the procedures as package engine does.
type process struct {
	*system
	store   *store.Store
	stop    func()
	watcher *store.Watcher
	since   store.Instant
	// lanes holds the sessions with a call under way to a system.
	lanes map[lane]bool
	// unheard holds the systems that did not answer the last heartbeat.
	unheard map[mcid.System]bool
	// alarm is when the timers are next looked at.
	alarm   store.Instant
	working bool
	// attachment is nil while the MC server is detached.
	attachment *attachment
	// doomed says that the next append fails, and lands that it takes effect.
	doomed, lands bool
}

type noProfiles struct{}

func (noProfiles) PutProfile(*adhocv1.Profile) {}
func (noProfiles) Delete(mcid.ID)              {}
func (noProfiles) Reset()                      {}

// start starts the gateway, unless it runs already or is to stay down.
func (s *system) start() {
	if s.process != nil || s.dead {
		return
	}
	p := &process{system: s, since: s.now, lanes: map[lane]bool{}, unheard: map[mcid.System]bool{}}
	s.terms = adhoc.NewTerms(s.config)
	p.store = store.New(s.journal, noProfiles{}, slog.New(slog.DiscardHandler))
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- p.store.Run(ctx, func(context.Context) {}) }()
	for synctest.Wait(); p.store.State() != "leader"; synctest.Wait() {
		time.Sleep(time.Second) // The append that was to fail has hit this term instead.
	}
	p.stop = func() {
		synctest.Wait()
		cancel()
		must(<-stopped)
	}
	s.process, p.watcher = p, p.store.Watch()
	s.tell("%s starts term %d", s, p.read().Meta().Term)
	p.checkDurability()

	if p.read().Meta().Restored {
		for row := range p.read().Sessions() {
			p.apply(func(t adhoc.Tx) { t.Restored(row.ID) })
		}
		p.apply(func(t adhoc.Tx) { t.ClearRestored() })
	}
	p.reconsider()
	if s.squeezed {
		p.serveWants()
	}
	p.soon(300*time.Millisecond, p.attach)
	for _, other := range s.systems {
		if other != s {
			p.soon(heartbeatInterval, func() { p.beat(other) })
		}
	}
}

// kill ends the process, and with it the writes that were waiting for an append.
func (p *process) kill(downFor time.Duration) {
	p.durable = factsOf(p.store.View())
	p.stop()
	p.process = nil
	p.after(downFor, p.start)
}

func (p *process) read() adhoc.Reader {
	return adhoc.Reader{View: p.store.View(), Terms: p.terms, Links: p}
}

// Down implements [adhoc.Links].
func (p *process) Down(id mcid.System) bool {
	return id == p.id && p.attachment == nil || p.unheard[id]
}

func (p *process) alive() bool { return p.process == p }

// in runs a function after a time, if the process lives that long.
func (p *process) in(d time.Duration, run func()) {
	p.after(d, func() {
		if p.alive() {
			run()
		}
	})
}

func (p *process) soon(within time.Duration, run func()) { p.in(p.upTo(within), run) }

var (
	errCrashed = errors.New("the gateway crashed")
	// errLanded is a crash as well, which the caller cannot tell from the other.
	errLanded = errors.New("the gateway crashed after its append")
)

// do runs one command. If its append fails, the process dies.
func (p *process) do(run func(adhoc.Tx) error) error {
	if !p.alive() {
		return errCrashed
	}
	var refused error
	outcome := p.store.View()
	var intended facts
	err := p.store.Do(context.Background(), store.Normal, func(txn *store.Txn) error {
		refused = run(adhoc.Tx{Txn: txn, Terms: p.terms, Users: p.system, Links: p, Now: p.now})
		if p.sabotage == acknowledgeEarly {
			txn.Lazy()
		}
		if p.lands {
			intended = factsOf(txn.View)
		}
		return refused
	})
	if errors.Is(err, refused) {
		return err
	}
	if !p.doomed || !refusal.Is(err, refusal.Unavailable) {
		p.violate(agreement, "a command of %s failed: %v", p, err)
		return err
	}
	p.tell("%s fails to append (applied: %t), and dies", p, p.lands)
	p.kill(p.upTo(time.Second))
	if p.durable = factsOf(outcome); p.lands {
		if p.durable = intended; refused == nil {
			return errLanded
		}
	}
	return errCrashed
}

// tookEffect is for the ledger, which knows more than a caller can.
func tookEffect(err error) bool { return err == nil || errors.Is(err, errLanded) }

// apply is do for a procedure that cannot be refused.
func (p *process) apply(run func(adhoc.Tx)) {
	_ = p.do(func(t adhoc.Tx) error { // An error means that the process has died.
		run(t)
		return nil
	})
}

// react sets going whatever the last commits call for.
func (p *process) react() {
	if p.watcher.Pending() == 0 {
		return
	}
	view, changed := p.watcher.Take()
	p.watcher.Done()
	slices.Sort(changed)
	for _, id := range changed {
		p.checkCommit(id)
		for _, other := range p.systems {
			if other != p.system {
				p.send(lane{id, other})
			}
		}
		if a := p.attachment; a != nil {
			a.wake(id)
		}
		if view.Summary(id).Work > 0 && !p.working {
			p.working = true
			p.soon(200*time.Millisecond, p.work)
		}
		pieces, _ := p.read().Spent(id, p.now)
		for _, spent := range pieces {
			p.soon(500*time.Millisecond, func() { p.retire(spent) })
		}
	}
	p.setAlarm()
}

func (p *process) work() {
	p.working = false
	for id := range p.read().Busy() {
		p.tell("%s continues the work of %s", p, id)
		p.seen["work in pieces"]++
		p.apply(func(t adhoc.Tx) { t.Continue(id) })
	}
}

func (p *process) retire(spent adhoc.Spent) {
	p.tell("%s retires what is spent of %s", p, spent.Session)
	p.seen["retirement"]++
	p.apply(func(t adhoc.Tx) { t.Retire(spent) })
}

func (p *process) setAlarm() {
	next := p.now.Add(time.Hour)
	for row := range p.read().DueSessions() {
		next = min(next, row.Due)
		break
	}
	for row := range p.read().DueParticipants() {
		next = min(next, row.Due)
		break
	}
	if p.alarm != 0 && p.alarm <= next {
		return
	}
	p.alarm = next
	p.in(time.Duration(next-p.now), func() {
		if p.alarm == next {
			p.alarm = 0
			p.ring()
		}
	})
}

func (p *process) ring() {
	due := p.read().DueSessions()
	p.apply(func(t adhoc.Tx) {
		for row := range due {
			if row.Due <= p.now {
				t.Tick(row.ID, adhoc.Uptime{Since: p.since, ServerAttached: p.attachment != nil})
			}
		}
		t.Reinvite()
	})
	if p.alive() {
		p.setAlarm()
	}
}
