//go:build linux

package soak

import (
	"fmt"
	"slices"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// checker reports each way in which a round has broken one promise.
type checker func(h *history, seen observation, broken reporter)

type reporter func(format string, args ...any)

// promises are those of docs/reliability.md.
var promises = []struct {
	name  string
	check checker
}{
	{"durability", checkDurability},
	{"agreement", checkAgreement},
	{"steadiness", checkSteadiness},
	{"marks", checkMarks},
	{"closure", checkClosure},
	{"isolation", checkIsolation},
}

func violations(check checker, h *history, seen observation) (found []string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	check(h, seen, func(format string, args ...any) { found = append(found, fmt.Sprintf(format, args...)) })
	return found
}

// checkDurability: each primary holds every set-up, criteria, mark and release
// that it has acknowledged.
func checkDurability(h *history, seen observation, broken reporter) {
	for id, s := range h.sessions {
		switch held := seen[place{id, s.primary}]; {
		case s.lost:
		case held.session == nil:
			broken("%s has lost session %s", s.primary, id)
		case s.released:
			if why := held.session.GetReleaseReason(); why != adhocv1.ReleaseReason_RELEASE_REASON_USER {
				broken("session %s was released by its user, but has %v", id, why)
			}
		case held.session.GetState() != adminv1.SessionState_SESSION_STATE_ACTIVE:
			broken("session %s has ended with %v", id, held.session.GetReleaseReason())
		default:
			var criteria []zone
			for _, area := range held.session.GetCriteria().GetAreas() {
				criteria = append(criteria, zone(area.GetCircle().GetLongitude()))
			}
			if version := held.session.GetCriteriaVersion(); version < s.version || len(differences(criteria, last(s.criteria))) > 0 {
				broken("session %s has criteria %v at version %d, not %v at %d", id, criteria, version, last(s.criteria), s.version)
			}
			for user, marks := range s.marks {
				if held.reasons[user] != last(marks) {
					broken("session %s has %s as %v, not %v", id, user, held.reasons[user], last(marks))
				}
			}
		}
	}
}

// checkAgreement: every gateway and MC server has exactly those in who belong.
func checkAgreement(h *history, seen observation, broken reporter) {
	for at, held := range seen {
		s := h.sessions[at.session]
		if s.over() {
			continue
		}
		members := h.members(s)
		own, known := usersOf(at.system, members), members
		if at.system != s.primary {
			known = own
		}
		if wrong := differences(held.atGateway, known); len(wrong) > 0 {
			broken("session %s at the gateway of %s: %v", s.id, at.system, wrong)
		}
		if wrong := differences(held.atServer, own); len(wrong) > 0 {
			broken("session %s at the server of %s: %v", s.id, at.system, wrong)
		}
	}
}

// checkSteadiness: nobody is asked to join or to leave more often than the load
// gave cause for. For most users in most rounds that is never.
func checkSteadiness(h *history, _ observation, broken reporter) {
	for at, requests := range h.requests {
		if s := h.sessions[at.session]; s != nil && len(requests) > h.causes(s, at.user) {
			broken("in session %s, %s was sent %v, with cause for %d", s.id, at.user, requests, h.causes(s, at.user))
		}
	}
}

// checkMarks: whoever was removed by hand stays out, and whoever was added stays in.
func checkMarks(h *history, seen observation, broken reporter) {
	forbidden := map[mark]adhocv1.RequestKind{
		removed: adhocv1.RequestKind_REQUEST_KIND_JOIN,
		stayIn:  adhocv1.RequestKind_REQUEST_KIND_LEAVE,
	}
	for id, s := range h.sessions {
		for user, marks := range s.marks {
			m := last(marks)
			throughout := !slices.ContainsFunc(marks, func(earlier mark) bool { return earlier != m })
			if throughout && slices.Contains(h.requests[seat{id, user}], forbidden[m]) {
				broken("in session %s, %s is %v and was sent %v", id, user, m, forbidden[m])
			}
			if in := slices.Contains(seen[place{id, homeOf(user)}].atServer, user); !s.over() && in != (m == stayIn) {
				broken("in session %s, %s is %v, but in is %t", id, user, m, in)
			}
		}
	}
}

// checkClosure: of a session that is over nothing is left going, and nothing more is heard.
func checkClosure(h *history, seen observation, broken reporter) {
	for at, held := range seen {
		active := held.session.GetState() == adminv1.SessionState_SESSION_STATE_ACTIVE
		if h.sessions[at.session].over() && (active || held.session.GetDetermining() || len(held.atServer) > 0) {
			broken("session %s is over, but at %s it is %v, determining is %t, and the server has %v in",
				at.session, at.system, held.session.GetState(), held.session.GetDetermining(), held.atServer)
		}
	}
	for at, requests := range h.requests {
		if h.sessions[at.session] == nil {
			broken("%s was sent %v for session %s, which is long over or never began", at.user, requests, at.session)
		}
	}
}

// maxGoroutines is several times what a gateway needs under this load, with 30
// probes open to each of a silent partner's addresses.
const maxGoroutines = 1500

// checkIsolation: while one system is in trouble the others serve each other,
// and nothing piles up in them.
func checkIsolation(h *history, _ observation, broken reporter) {
	for _, b := range h.bystanders {
		if b.stuck != nil {
			broken("%s was held up: %v", b.system, b.stuck)
		}
		if b.goroutines > maxGoroutines {
			broken("%s has %d goroutines", b.system, b.goroutines)
		}
	}
}

func homeOf(user string) mcid.System {
	at := slices.IndexFunc(systems, func(s mcid.System) bool { return strings.HasSuffix(user, "@"+rig.Domain(s)) })
	return systems[at]
}

func usersOf(system mcid.System, users []string) []string {
	return slices.DeleteFunc(slices.Clone(users), func(user string) bool { return homeOf(user) != system })
}

func differences[T comparable](got, want []T) (wrong []string) {
	for _, item := range want {
		if !slices.Contains(got, item) {
			wrong = append(wrong, fmt.Sprint("lacks ", item))
		}
	}
	for _, item := range got {
		if !slices.Contains(want, item) {
			wrong = append(wrong, fmt.Sprint("should not have ", item))
		}
	}
	return wrong
}
