package simulation

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
)

// The oracle says who should be in a session. It goes by the ledger alone: by
// what users and operators did, and by what the configs say. It reads no row and
// calls no procedure.

// odds is an answer that may depend on what a gateway heard when.
type odds uint8

const (
	no odds = iota
	maybe
	yes
)

func surely(holds bool) odds {
	if holds {
		return yes
	}
	return no
}

// agreement returns what a system's config says of another.
func (s *system) agreement(with *system) *config.Agreement {
	i := slices.IndexFunc(s.config.Partners, func(p config.Partner) bool { return p.ID == with.id })
	return &s.config.Partners[i].Agreement
}

func (s *system) sharesWith(other *system) bool {
	return s == other || len(s.agreement(other).Services) > 0
}

func (s *system) takesSessionsOf(primary *system) bool {
	return s == primary || s.sharesWith(primary) && s.agreement(primary).AcceptSessions
}

func (s *system) takes(primary *system, terms *adhocv1.Criteria) bool {
	if s == primary {
		return true
	}
	a := s.agreement(primary)
	return s.takesSessionsOf(primary) && a.AcceptCriteria &&
		(a.Attributes[0] == "*" || a.Attributes[0] == terms.GetAttributes()[0].GetKey())
}

// asks reports whether a session's criteria go to a system.
func (e *entry) asks(s *system) bool {
	return e.terms != nil && (len(e.terms.GetSystems()) == 0 || slices.Contains(e.terms.GetSystems(), string(s.id))) &&
		(s == e.primary || e.primary.sharesWith(s) && e.primary.agreement(s).SendCriteria)
}

// source returns the entry whose criteria find this one's members.
func (e *entry) source() *entry {
	if e.follows != nil && e.follows.primary == e.primary {
		return e.follows
	}
	return e
}

// adrift reports whether a call may have parted from its alert at an unknown moment.
func (e *entry) adrift() bool {
	alert := e.follows
	switch {
	case alert == nil:
		return false
	case alert.ended != 0 || alert.rewound || e.rewound:
		return true
	}
	return alert.primary != e.primary && (alert.lapsed[e.primary] != 0 || alert.forgotten[e.primary] ||
		!alert.asks(e.primary) || !e.primary.takes(alert.primary, alert.terms))
}

// verdict says whether a user matches: by the latest criteria, or in a system
// that refuses those, by the last that it accepted.
func (e *entry) verdict(u *user) odds {
	source := e.source()
	switch kept := source.accepted[u.home]; {
	case e.adrift():
		return maybe
	case !source.asks(u.home):
		return no
	case u.home.takes(e.primary, source.terms):
		return surely(u.matches(source.terms))
	case kept != nil:
		return surely(u.home.takes(e.primary, kept) && u.matches(kept))
	}
	return maybe
}

// wanted says whether the session wants a user, whatever the user or a system says to that.
func (e *entry) wanted(u *user) odds {
	if u == e.initiator {
		return yes
	}
	if m, marked := e.marks[u.id]; marked {
		return surely(m.in)
	}
	// A change without a mark lapses when the primary hears a verdict.
	if in, changed := e.unmarked[u.id]; changed && surely(in) != e.verdict(u) {
		return maybe
	}
	return e.verdict(u)
}

// withheld says for each cause whether a system withholds a user for it.
func (e *entry) withheld(u *user) map[adhocv1.Obstacle]odds {
	return map[adhocv1.Obstacle]odds{
		adhocv1.Obstacle_OBSTACLE_NO_RIGHT:        surely(u.banned),
		adhocv1.Obstacle_OBSTACLE_REMOVED_AT_HOME: e.removedAtHome[u.id],
		adhocv1.Obstacle_OBSTACLE_SYSTEM_REFUSES:  surely(!u.home.takesSessionsOf(e.primary)),
		adhocv1.Obstacle_OBSTACLE_NO_AGREEMENT:    surely(!e.primary.sharesWith(u.home)),
	}
}

// mustBeOut reports whether a user is sure not to belong.
func (e *entry) mustBeOut(u *user) bool {
	for _, holds := range e.withheld(u) {
		if holds == yes {
			return true
		}
	}
	return e.ended != 0 || e.wanted(u) == no
}

// overQuota reports whether a primary has more sessions than a partner takes.
func (w *world) overQuota(primary, partner *system) bool {
	live := 0
	for _, e := range w.ledger {
		if e.primary == primary && e.ended == 0 {
			live++
		}
	}
	return partner != primary && live > partner.agreement(primary).MaxSessions
}

// crowded says which limits the users at the MC servers have reached, for a user of one system.
func (e *entry) crowded(home *system) (session, system bool) {
	placed, ofHome := 0, 0
	for _, u := range e.primary.users {
		// The primary holds places for those behind a dead link or a quota, too.
		if u.home.server.isIn(e.id, u.id) || u.home.dead || e.primary.overQuota(e.primary, u.home) {
			if u != e.initiator && u != e.raiser {
				placed++
			}
			if u.home == home {
				ofHome++
			}
		}
	}
	return !e.alert && placed >= e.primary.config.Policy.MaxParticipants,
		home != e.primary && ofHome >= home.agreement(e.primary).MaxParticipants
}

func (u *user) matches(terms *adhocv1.Criteria) bool {
	return terms != nil && !u.banned && slices.Contains(terms.GetAttributes()[0].GetValues(), u.team) &&
		(len(terms.GetSystems()) == 0 || slices.Contains(terms.GetSystems(), string(u.home.id)))
}
