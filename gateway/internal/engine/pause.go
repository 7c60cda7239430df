package engine

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const (
	// maxPause is for how long at most routine work stands back for one urgent set-up.
	maxPause = 40 * time.Millisecond
	// Pauses may take half of the time, after a burst: no run of emergencies, and no
	// partner, can stop other work altogether. These count microseconds.
	pauseRate, pauseBurst = 500_000, 500_000
)

// pauses has positions and routine commands wait for an urgent set-up. They can
// fill every core, and Go's scheduler has no priorities.
type pauses struct {
	current atomic.Pointer[pause]
	budget  *rate.Limiter

	mu sync.Mutex
	// charged is up to when waiting has been taken from the budget.
	charged time.Time
}

type pause struct {
	session mcid.Session
	until   time.Time
}

func newPauses() *pauses { return &pauses{budget: rate.NewLimiter(pauseRate, pauseBurst)} }

// begin starts a pause for a session, if the budget allows.
func (p *pauses) begin(session mcid.Session) {
	if p.budget.Tokens() > 0 {
		p.current.Store(&pause{session, time.Now().Add(maxPause)})
	}
}

// standBack calls wait if there is a pause, and charges the time that it takes.
func (p *pauses) standBack(wait func(session mcid.Session, timeout time.Duration)) {
	current, began := p.current.Load(), time.Now()
	if current == nil || !began.Before(current.until) {
		return
	}
	wait(current.session, current.until.Sub(began))

	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	p.budget.ReserveN(now, min(int(min(now.Sub(began), now.Sub(p.charged)).Microseconds()), pauseBurst))
	p.charged = now
}

// standBack waits for the end of a pause, or of the set-up that it is for.
func (e *Engine) standBack(ctx context.Context) {
	e.pauses.standBack(func(id mcid.Session, timeout time.Duration) {
		e.await(ctx, timeout, func(r adhoc.Reader) bool {
			session := r.Session(id)
			return session != nil && session.Setup > store.SetupPending
		})
	})
}
