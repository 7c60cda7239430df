package adhoc

import (
	"fmt"
	"math"
	"slices"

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

// Pressed reports whether any budget, a partner's or the gateway's, is more than half used.
func (r Reader) Pressed() bool {
	pressed := func(system mcid.System) bool {
		used, limit := r.account(system)
		return slices.ContainsFunc(resources, func(res resource) bool { return 2*res.of(used) > res.of(limit) })
	}
	return pressed(r.Self) || slices.ContainsFunc(r.config.Partners, func(p config.Partner) bool { return pressed(p.ID) })
}

// resource is one of the things that a budget counts, in units of some size.
type resource struct {
	name string
	unit int
	of   func(store.Usage) int
}

var resources = []resource{
	{"matches", 1, func(u store.Usage) int { return u.Matches }},
	{"rows", store.RowBytes, func(u store.Usage) int { return u.Bytes }},
	{"vertices", 1, func(u store.Usage) int { return u.Vertices }},
}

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

// room returns how much more of a resource the payer's own budget and the gateway's allow.
func (r Reader) room(c claim, res resource) (own, shared int) {
	// Parts of a limit are rounded up to whole units, so that a small one has a reserve too.
	part := func(limit store.Usage, quarters int) int {
		return (res.of(limit)/res.unit*int(c.grade)*quarters + 399) / 400 * res.unit
	}
	all, limit := r.account(r.Self)
	free := res.of(limit) - res.of(all)
	if c.payer == r.Self {
		return math.MaxInt, free + part(limit, 4)
	}
	// Of the gateway's reserve one partner can take half, and all partners three quarters.
	its, itsLimit := r.account(c.payer)
	own = res.of(itsLimit) + part(itsLimit, 4) - res.of(its)
	return own, min(free+part(limit, 3), part(limit, 2)+max(free, -res.of(its)))
}

// OverBudget is the refusal of something for which a budget has no room.
type OverBudget struct {
	// System is the partner whose budget it is, or this system for the gateway's.
	System  mcid.System
	refusal *refusal.Error
}

func (e *OverBudget) Error() string { return e.refusal.Error() }
func (e *OverBudget) Unwrap() error { return e.refusal }

// lacks returns the limit that keeps the payer's usage from growing by its, and the
// gateway's by all, or nil if none does.
func (r Reader) lacks(c claim, its, all store.Usage) *OverBudget {
	for _, res := range resources {
		if res.of(its) <= 0 && res.of(all) <= 0 {
			continue
		}
		switch own, shared := r.room(c, res); {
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
