//go:build linux

package soak

import (
	"maps"
	"slices"
	"sync"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/sim"
)

// mark is what a dispatcher last said of a user by name.
type mark = adhocv1.Reason

const (
	unmarked = adhocv1.Reason_REASON_UNSPECIFIED
	stayIn   = adhocv1.Reason_REASON_STAY_IN
	removed  = adhocv1.Reason_REASON_MANUALLY_REMOVED
)

// history is what happened in one round. Each input is a series of values: the
// one with which the round began, and then each that was acknowledged.
type history struct {
	mu       sync.Mutex
	zones    map[string][]zone
	sessions map[string]*session
	// requests are those that the MC servers were given, one for each request ID.
	requests map[seat][]adhocv1.RequestKind
	// changes counts what was acknowledged, in all rounds.
	changes int
	// bystanders says how those whom the fault did not touch have fared.
	bystanders []bystander
}

type seat struct{ session, user string }

// session is one session, as its dispatcher knows it.
type session struct {
	id       string
	primary  mcid.System
	criteria [][]zone
	version  uint64
	marks    map[string][]mark
	// fresh says that it began in this round, and lost that its primary was wiped.
	fresh, released, lost bool
}

// bystander is one system during another's trouble.
type bystander struct {
	system mcid.System
	// stuck is set if a change did not get through to another bystander.
	stuck      error
	goroutines int
}

func newHistory() *history {
	return &history{zones: map[string][]zone{}, sessions: map[string]*session{}, requests: map[seat][]adhocv1.RequestKind{}}
}

// record notes a change that has been acknowledged.
func (h *history) record(change func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.changes++
	change()
}

// lose notes that a system's sessions have been wiped out with its journal.
func (h *history) lose(primary mcid.System) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, s := range h.sessions {
		s.lost = s.primary == primary
	}
}

// observe is told of what any MC server is asked.
func (h *history) observe(e sim.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if _, ours := h.zones[e.Request.GetUser()]; ours {
		at := seat{e.SessionID, e.Request.GetUser()}
		h.requests[at] = append(h.requests[at], e.Request.GetKind())
	}
}

// nextRound keeps only the last value of each input, and the live sessions.
func (h *history) nextRound() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for user, zones := range h.zones {
		h.zones[user] = []zone{last(zones)}
	}
	maps.DeleteFunc(h.sessions, func(_ string, s *session) bool { return s.over() })
	for _, s := range h.sessions {
		s.fresh, s.criteria = false, [][]zone{last(s.criteria)}
		for user, marks := range s.marks {
			s.marks[user] = []mark{last(marks)}
		}
	}
	clear(h.requests)
	h.bystanders = nil
}

func last[T any](series []T) T { return series[len(series)-1] }

func (s *session) over() bool { return s.released || s.lost }

func (s *session) marksOf(user string) []mark {
	if marks := s.marks[user]; marks != nil {
		return marks
	}
	return []mark{unmarked}
}

// belongs is the membership rule, for users who always accept.
func belongs(m mark, criteria []zone, at zone) bool {
	return m == stayIn || m == unmarked && slices.Contains(criteria, at)
}

// members returns who must be in a session at the end of the round, sorted.
func (h *history) members(s *session) []string {
	users := []string{dispatcherOf(s.primary)}
	for user, zones := range h.zones {
		if belongs(last(s.marksOf(user)), last(s.criteria), last(zones)) {
			users = append(users, user)
		}
	}
	slices.Sort(users)
	return users
}

// causes returns how many requests the round's inputs can account for. Systems
// may see them in any order, so each counts, unless no mixture of their values
// changes whether the user belongs.
func (h *history) causes(s *session, user string) (n int) {
	zones, marks := h.zones[user], s.marksOf(user)
	var in, out bool
	for _, m := range marks {
		for _, criteria := range s.criteria {
			for _, at := range zones {
				in, out = in || belongs(m, criteria, at), out || !belongs(m, criteria, at)
			}
		}
	}
	if in && out {
		n = len(zones) - 1 + len(marks) - 1 + len(s.criteria) - 1
	}
	if in && s.fresh {
		n++
	}
	if in && s.over() {
		n++
	}
	return n
}
