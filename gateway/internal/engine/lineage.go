package engine

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

// Others may have seen a later state of this system than its journal has. What follows
// depends on what can be known:
//
//	evidence                                           the gateway
//	the history, the MC server or a signed mark        renews the store, as after a restore; a
//	shows that this store has been further             deposed leader cannot, as it cannot append
//	a signed mark shows a later store of this system   stops serving, as that one may be running
//	others refuse us, and show no proof                serves on, and is not ready if all do
//
// In the last two cases only an operator knows which journal is the true one.

const (
	// refusalInterval is how often the links are asked whether partners refuse us. It takes
	// two looks in a row, in which time a partner that has proof has shown it.
	refusalInterval = time.Second
	// droppedAttachments is how often in a row the MC server gives up an attachment before that
	// counts as a refusal, which it then does for refusalShown.
	droppedAttachments, refusalShown = 5, 30 * time.Second
	// recoveryShown is for how long a recovery stays among the troubles.
	recoveryShown = 15 * time.Minute

	remedy = "if this gateway's journal is the one to go on from, and no other gateway of this system runs on another, run `mcgw recover`"
)

var errRenewing = refusal.New(refusal.Unavailable, "this gateway is catching up with a rollback of its journal; try again")

// lineage is what this term has heard against its journal.
type lineage struct {
	mu sync.Mutex
	// doubt is why the gateway is not ready, and laterMark the proof of a later store.
	doubt     string
	laterMark []byte
	// accepted says that the MC server has completed an attachment. Until then, dropped counts the others.
	accepted  bool
	dropped   int
	droppedAt time.Time
	// refused holds when each partner last refused a heartbeat for its epoch.
	refused map[mcid.System]time.Time
}

// noteHeartbeat takes what became of a heartbeat at the partner.
func (l *lineage) noteHeartbeat(to mcid.System, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err == nil {
		delete(l.refused, to)
	} else if refusal.Is(err, refusal.Outdated) {
		l.refused[to] = time.Now()
	}
}

func (l *lineage) refusedBy(partner mcid.System) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return time.Since(l.refused[partner]) < refusalShown
}

func (l *lineage) reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.doubt, l.laterMark, l.accepted, l.dropped, l.refused = "", nil, false, 0, map[mcid.System]time.Time{}
}

// Doubt says why this gateway is not ready although it has the lead, and what mends that.
func (e *Engine) Doubt() string {
	e.lineage.mu.Lock()
	defer e.lineage.mu.Unlock()
	return e.lineage.doubt
}

// renew makes a new store of the one with this ID, unless that has been done.
func (e *Engine) renew(ctx context.Context, id, why string) error {
	e.lineage.mu.Lock()
	after := e.lineage.laterMark
	e.lineage.mu.Unlock()
	renewed := false
	err := e.Store.Do(ctx, store.Urgent, func(t *store.Txn) error {
		if renewed = t.Meta().StoreID == id; renewed {
			t.Renew(after)
		}
		return nil
	})
	if self := e.Terms().Self; err == nil && renewed {
		e.Metrics.Troubles.Clear(telemetry.RolledBack, self)
		e.Metrics.Troubles.RaiseFor(recoveryShown, telemetry.RolledBack, self,
			"the journal was behind ("+why+"), and the gateway has recovered as after a restore; later changes are lost, so check the sessions")
	}
	return err
}

// Recover takes an operator's word that this journal is the one to go on from.
func (e *Engine) Recover(ctx context.Context, operator string, force bool) error {
	if refusers, _ := e.refusers(); !force && len(refusers) == 0 && e.Doubt() == "" {
		return refusal.New(refusal.Invalid, "this gateway shows no sign of a rollback, and nothing was changed; force it if you know of one")
	}
	return e.renew(ctx, e.Store.View().Meta().StoreID, "as "+operator+" has said")
}

// hearOfMark takes the mark that a partner last had from this system.
func (e *Engine) hearOfMark(ctx context.Context, from mcid.System, mark []byte) error {
	meta := e.Store.View().Meta()
	switch rolledBack, replaced := meta.Behind(mark); {
	case rolledBack:
		_ = e.renew(ctx, meta.StoreID, fmt.Sprintf("%s has seen a later state", from)) // Either way, the term is over.
	case replaced:
		doubt := fmt.Sprintf("%s has heard from a later journal of this system, so this gateway does not serve; %s", from, remedy)
		e.lineage.mu.Lock()
		e.lineage.doubt, e.lineage.laterMark = doubt, mark
		e.lineage.mu.Unlock()
		e.Metrics.Troubles.Clear(telemetry.RolledBack, e.Terms().Self)
		e.Metrics.Troubles.Raise(telemetry.RolledBack, e.Terms().Self, doubt)
		e.term.Load().stop()
	default:
		return nil
	}
	return errRenewing
}

// HearOfTerm takes the latest epoch that the MC server has seen. It returns an error if that is ahead of ours.
func (e *Engine) HearOfTerm(ctx context.Context, seen *adhocv1.Epoch) error {
	meta := e.Store.View().Meta()
	if seen.GetStoreId() != meta.StoreID || seen.GetTerm() <= meta.Term {
		return nil
	}
	_ = e.renew(ctx, meta.StoreID, "the MC server has seen a later term") // Either way, the term is over.
	return errRenewing
}

// NoteAttachment is told when an attachment is completed, and when it ends. A server that does not say which
// term it has seen shows its refusal of ours only by never completing one.
func (e *Engine) NoteAttachment(complete bool) {
	e.lineage.mu.Lock()
	defer e.lineage.mu.Unlock()
	if e.lineage.accepted = e.lineage.accepted || complete; !e.lineage.accepted && e.Store.View().Meta().Term > 1 {
		e.lineage.dropped, e.lineage.droppedAt = e.lineage.dropped+1, time.Now()
	} else {
		e.lineage.dropped = 0
	}
}

// watchRefusals shows who refuses this gateway's epoch without proof. One partner's
// word alone does not make it unready while others work with it.
func (e *Engine) watchRefusals(ctx context.Context) {
	for before := false; wake.After(ctx, refusalInterval); {
		refusers, unready := e.refusers()
		doubt := ""
		if len(refusers) > 0 && before {
			doubt = fmt.Sprintf("the journal may have been rolled back, as this gateway is refused by %s; %s", strings.Join(refusers, " and "), remedy)
			e.Metrics.Troubles.RaiseFor(3*refusalInterval, telemetry.RolledBack, e.Terms().Self, doubt)
		}
		if before = len(refusers) > 0; !unready {
			doubt = ""
		}
		e.lineage.mu.Lock()
		if e.lineage.laterMark == nil {
			e.lineage.doubt = doubt
		}
		e.lineage.mu.Unlock()
	}
}

func (e *Engine) refusers() (refusers []string, unready bool) {
	unready = true
	for _, partner := range e.Terms().Config().Partners {
		up := e.Link(partner.ID).Up
		if unready = unready && !up; !up && e.lineage.refusedBy(partner.ID) {
			refusers = append(refusers, "the partner "+string(partner.ID))
		}
	}
	e.lineage.mu.Lock()
	defer e.lineage.mu.Unlock()
	if e.lineage.dropped >= droppedAttachments && time.Since(e.lineage.droppedAt) < refusalShown {
		return append(refusers, "the MC server, which keeps giving up its attachment (its log says why)"), true
	}
	return refusers, unready
}
