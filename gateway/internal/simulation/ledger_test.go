package simulation

import (
	"fmt"
	"maps"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// entry is what really happened to one session, kept apart from any gateway.
type entry struct {
	id        mcid.Session
	group     string
	primary   *system
	initiator *user
	terms     *adhocv1.Criteria
	alert     bool
	// raiser raised the alert on which it was started, and follows is that alert
	// until it gets criteria of its own.
	raiser  *user
	follows *entry
	// accepted holds the last criteria that each system accepted, where that is known.
	accepted map[*system]*adhocv1.Criteria
	// loose says that a system may go by other criteria than terms.
	loose bool
	// ended is when the primary released the session or lost it.
	ended store.Instant
	// rewound says that the primary has lost some of what it once decided.
	rewound bool
	// forgotten holds the partners that have lost some of what they once knew.
	forgotten map[*system]bool

	marks map[mcid.ID]mark
	// unmarked holds additions and removals that carry no mark.
	unmarked map[mcid.ID]bool
	// choseOut holds the users whose last word was to decline or leave.
	choseOut map[mcid.ID]bool
	// removedAtHome holds the users whom their own systems have ever taken out.
	removedAtHome map[mcid.ID]odds
	// matching is who matched at the last change of teams or criteria.
	matching map[mcid.ID]bool
	// cause is for how many more requests the users' own doings account.
	cause map[mcid.ID]cause
	// heard is when each partner last had its lease renewed, and lapsed when
	// it last ran out.
	heard  map[*system]store.Instant
	lapsed map[*system]store.Instant
}

// mark is a stay-in or manually-remove mark.
type mark struct {
	in bool
	// generation is that of the user's request once the mark was made.
	generation uint64
	// arrived says that the user's own system has had that request.
	arrived bool
}

type cause struct{ joins, leaves int }

func (w *world) newEntry(primary *system, initiator *user) *entry {
	return &entry{
		id: mcid.Session(fmt.Sprintf("%s%d", primary, len(w.ledger))), primary: primary, initiator: initiator, loose: w.governed,
		marks: map[mcid.ID]mark{}, unmarked: map[mcid.ID]bool{}, choseOut: map[mcid.ID]bool{}, removedAtHome: map[mcid.ID]odds{},
		matching: map[mcid.ID]bool{}, cause: map[mcid.ID]cause{}, accepted: map[*system]*adhocv1.Criteria{},
		heard: map[*system]store.Instant{}, lapsed: map[*system]store.Instant{}, forgotten: map[*system]bool{},
	}
}

func (w *world) entry(id mcid.Session) *entry {
	return w.ledger[slices.IndexFunc(w.ledger, func(e *entry) bool { return e.id == id })]
}

func (e *entry) allow(user mcid.ID, joins, leaves int) {
	c := e.cause[user]
	e.cause[user] = cause{c.joins + joins, c.leaves + leaves}
}

// rematch accounts for a join when a user starts to match, and for a leave when
// the user stops.
func (e *entry) rematch(users []*user) {
	for _, u := range users {
		if e.loose {
			e.allow(u.id, 1, 1)
		}
		switch match := u.matches(e.terms); {
		case match == e.matching[u.id]:
		case match:
			e.matching[u.id] = true
			e.allow(u.id, 1, 0)
		default:
			e.matching[u.id] = false
			e.allow(u.id, 0, 1)
		}
	}
}

// loosen accounts for a reload, which may take anybody out or bring anybody in.
func (e *entry) loosen() {
	for _, u := range e.primary.users {
		e.allow(u.id, 1, 1)
	}
}

// doubtRemovals notes that a partner may have lost what it did to its own users.
func (e *entry) doubtRemovals(s *system) {
	for _, u := range s.own {
		if _, ever := e.removedAtHome[u.id]; ever {
			e.removedAtHome[u.id] = maybe
		}
	}
}

// byHand records an addition or a removal. One without a mark may be undone by
// the criteria, and so accounts for a request of each kind.
func (e *entry) byHand(user mcid.ID, in, marked bool, generation uint64) {
	delete(e.marks, user)
	delete(e.unmarked, user)
	switch {
	case !marked:
		e.unmarked[user] = in
		e.allow(user, 1, 1)
		return
	case in:
		e.allow(user, 1, 0)
	default:
		e.allow(user, 0, 1)
	}
	e.marks[user] = mark{in: in, generation: generation}
}

func (e *entry) snapshot() entry {
	then := *e
	then.marks, then.heard, then.lapsed = maps.Clone(e.marks), maps.Clone(e.heard), maps.Clone(e.lapsed)
	then.unmarked, then.choseOut = maps.Clone(e.unmarked), maps.Clone(e.choseOut)
	return then
}

// rewind takes the session back to a backup of its primary, or out of existence.
func (e *entry) rewind(then entry, existed bool, now store.Instant) {
	e.rewound = true
	if !existed {
		if clear(e.marks); e.ended == 0 {
			e.ended = now
		}
		return
	}
	e.terms, e.follows, e.marks, e.unmarked = then.terms, then.follows, maps.Clone(then.marks), maps.Clone(then.unmarked)
	if then.ended == 0 {
		e.ended = 0
	}
}
