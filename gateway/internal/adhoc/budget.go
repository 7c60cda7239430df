package adhoc

import (
	"fmt"
	"math"
	"slices"

	"google.golang.org/grpc/status"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// What sessions take up counts against two budgets: the gateway's, and that of the
// partner who leads the session or whose users they are. Only growth is ever
// refused. A request that cannot fit is refused (admission.go), and matches that
// cannot are called later (shortfall.go).

// Budget is what some sessions take up, and how much routine ones may.
type Budget struct{ Matches, Rows, Vertices Allowance }

// Allowance is one part of a budget.
type Allowance struct{ Used, Limit int }

// Budget returns a partner's budget, or for this system the gateway's.
func (r Reader) Budget(system mcid.System) Budget {
	used, limit := r.account(system)
	return Budget{
		Matches:  Allowance{used.Matches, limit.Matches},
		Rows:     Allowance{(used.Bytes + store.RowBytes - 1) / store.RowBytes, limit.Bytes / store.RowBytes},
		Vertices: Allowance{used.Vertices, limit.Vertices},
	}
}

func (r Reader) account(system mcid.System) (used, limit store.Usage) {
	if l := &r.config.Limits; system == r.Self {
		return r.Usage(""), store.Usage{Matches: l.Matches, Bytes: l.Rows * store.RowBytes, Vertices: l.Vertices}
	}
	a := &r.Partner(system).Agreement
	return r.Usage(system), store.Usage{Matches: a.MaxMatches, Bytes: a.MaxRows * store.RowBytes, Vertices: a.MaxVertices}
}

// Pressed reports whether any budget, a partner's or the gateway's, is more than half
// used, or matches wait for room.
func (r Reader) Pressed() bool {
	for range r.Shortfalls() {
		return true
	}
	return r.pressed(r.Self) || slices.ContainsFunc(r.config.Partners, func(p config.Partner) bool { return r.pressed(p.ID) })
}

func (r Reader) pressed(system mcid.System) bool {
	used, limit := r.account(system)
	return slices.ContainsFunc(resources, func(res resource) bool { return 2*res.of(used) > res.of(limit) })
}

// resource is one of the things that a budget counts, in units of some size.
type resource struct {
	name string
	unit int
	of   func(store.Usage) int
}

var (
	inMatches  = resource{"matches", 1, func(u store.Usage) int { return u.Matches }}
	inRows     = resource{"rows", store.RowBytes, func(u store.Usage) int { return u.Bytes }}
	inVertices = resource{"vertices", 1, func(u store.Usage) int { return u.Vertices }}
	resources  = []resource{inMatches, inVertices, inRows}
)

// grade is how far past a limit something may go, in percent.
type grade int

const (
	routine grade = 0
	// upkeep is for what a session that has been taken on needs to go on working:
	// its users' SDP, or its next criteria beside the last.
	upkeep grade = 10
	urgent grade = 50
)

func gradeOf(row *store.Session, atLeast grade) grade {
	if row.Urgent() {
		return urgent
	}
	return atLeast
}

// claim is who wants room: a partner, or this system.
type claim struct {
	payer mcid.System
	grade grade
}

// spending is what the payer and all sessions take up.
type spending struct{ its, all store.Usage }

func (r Reader) spentBy(c claim) spending { return spending{r.Usage(c.payer), r.Usage("")} }

// room returns how much more of a resource the payer's own budget and the gateway's allow.
func (r Reader) room(c claim, used spending, res resource) (own, shared int) {
	// Parts of a limit are rounded up to whole units, so that a small one has a reserve too.
	beyond := func(limit store.Usage, quarters int) int {
		return (res.of(limit)/res.unit*int(c.grade)*quarters + 399) / 400 * res.unit
	}
	_, limit := r.account(r.Self)
	free := res.of(limit) - res.of(used.all)
	if c.payer == r.Self {
		return math.MaxInt, free + beyond(limit, 4)
	}
	// Of the gateway's reserve one partner can take half, and all partners three quarters.
	_, share := r.account(c.payer)
	own = res.of(share) + beyond(share, 4) - res.of(used.its)
	return own, min(free+beyond(limit, 3), beyond(limit, 2)+max(free, -res.of(used.its)))
}

// roomFor returns how many more matches and bytes both allow.
func (r Reader) roomFor(c claim) store.Usage {
	least := func(res resource) int {
		own, shared := r.room(c, r.spentBy(c), res)
		return max(0, min(own, shared))
	}
	return store.Usage{Matches: least(inMatches), Bytes: least(inRows)}
}

// OverBudget is the refusal of something for which a budget has no room.
type OverBudget struct {
	// System is the partner whose budget it is, or this system for the gateway's.
	System  mcid.System
	refusal *refusal.Error
}

func (e *OverBudget) Error() string { return e.refusal.Error() }
func (e *OverBudget) Unwrap() error { return e.refusal }

// GRPCStatus has the caller see the refusal itself.
func (e *OverBudget) GRPCStatus() *status.Status { return e.refusal.GRPCStatus() }

func (e *OverBudget) orNil() error {
	if e == nil {
		return nil
	}
	return e
}

// lacks returns the limit that keeps the payer's usage from growing by its, and the
// gateway's by all, or nil if none does.
func (r Reader) lacks(c claim, its, all store.Usage) *OverBudget {
	return r.lacksFrom(r.spentBy(c), c, its, all)
}

func (r Reader) lacksFrom(used spending, c claim, its, all store.Usage) *OverBudget {
	for _, res := range resources {
		if res.of(its) <= 0 && res.of(all) <= 0 {
			continue
		}
		switch own, shared := r.room(c, used, res); {
		case res.of(its) > max(own, 0):
			return r.overBudget(c.payer, res, fmt.Sprintf("agreement.max_%s for %s", res.name, c.payer))
		case res.of(all) > max(shared, 0):
			return r.overBudget(r.Self, res, "limits."+res.name)
		}
	}
	return nil
}

func (r Reader) overBudget(system mcid.System, res resource, key string) *OverBudget {
	_, limit := r.account(system)
	return &OverBudget{system, refusal.New(refusal.LimitExceeded,
		"%s has no room for more %s: its %s is %d; release sessions, or raise that limit", r.Self, res.name, key, res.of(limit)/res.unit)}
}

// claimFor returns the claim of a session for one system's users.
func (r Reader) claimFor(row *store.Session, system mcid.System, atLeast grade) claim {
	if row.Primary != r.Self {
		system = row.Primary
	}
	return claim{system, gradeOf(row, atLeast)}
}
