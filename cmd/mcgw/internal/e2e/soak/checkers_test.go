//go:build linux

package soak

import (
	"errors"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

// sample is a round in which a's session has ann of b in it, and bob of b removed.
type sample struct {
	*history
	seen             observation
	session          *session
	primary, partner *holding
}

var ann, bob = userID("ann", "b"), userID("bob", "b")

func newSample() sample {
	active := func() *adminv1.Session {
		return &adminv1.Session{State: adminv1.SessionState_SESSION_STATE_ACTIVE, CriteriaVersion: 1, Criteria: within(scene)}
	}
	s := sample{
		history: newHistory(),
		session: &session{id: "s", primary: "a", criteria: [][]zone{{scene}}, marks: map[string][]mark{bob: {removed}}},
		primary: &holding{
			session: active(), reasons: map[string]mark{bob: removed},
			atGateway: []string{ann, dispatcherOf("a")}, atServer: []string{dispatcherOf("a")},
		},
		partner: &holding{session: active(), atGateway: []string{ann}, atServer: []string{ann}},
	}
	s.zones[ann], s.zones[bob], s.sessions["s"] = []zone{scene}, []zone{nowhere, scene}, s.session
	s.seen = observation{{"s", "a"}: s.primary, {"s", "b"}: s.partner}
	return s
}

func (s sample) ask(session, user string, kinds ...adhocv1.RequestKind) {
	s.requests[seat{session, user}] = kinds
}

func TestEachCheckerPassesAGoodRoundAndCatchesABadOne(t *testing.T) {
	const join, leave = adhocv1.RequestKind_REQUEST_KIND_JOIN, adhocv1.RequestKind_REQUEST_KIND_LEAVE
	spoilers := map[string]map[string]func(sample){
		"durability": {
			"a lost session": func(s sample) { s.primary.session = nil },
			"lost criteria":  func(s sample) { s.session.criteria = append(s.session.criteria, []zone{scene + 1}) },
			"a lost mark":    func(s sample) { clear(s.primary.reasons) },
			"a lost release": func(s sample) { s.session.released = true },
		},
		"agreement": {
			"a missed responder":      func(s sample) { s.partner.atServer = nil },
			"a partner out of step":   func(s sample) { s.partner.atGateway = nil },
			"a move that is not seen": func(s sample) { s.zones[ann] = append(s.zones[ann], nowhere) },
		},
		"steadiness": {
			"out and in again": func(s sample) { s.ask("s", ann, leave, join) },
			"asked twice":      func(s sample) { s.session.fresh = true; s.ask("s", ann, join, join) },
		},
		"marks": {
			"a removed user asked": func(s sample) { s.ask("s", bob, join, leave) },
			"a removed user in":    func(s sample) { s.partner.atServer = []string{ann, bob} },
			"a stay-in user put out": func(s sample) {
				s.session.marks[ann] = []mark{stayIn}
				s.ask("s", ann, leave, join)
			},
		},
		"closure": {
			"a session that goes on": func(s sample) { s.session.released = true },
			"a late invitation":      func(s sample) { s.ask("earlier", ann, join) },
		},
		"isolation": {
			"a held-up bystander": func(s sample) { s.bystanders = []bystander{{stuck: errors.New("no flow")}} },
			"a leak":              func(s sample) { s.bystanders = []bystander{{goroutines: maxGoroutines + 1}} },
		},
	}
	for _, promise := range promises {
		good := newSample()
		if found := violations(promise.check, good.history, good.seen); len(found) > 0 || spoilers[promise.name] == nil {
			t.Errorf("%s finds %v in a good round, or is shown no bad one", promise.name, found)
		}
		for name, spoil := range spoilers[promise.name] {
			bad := newSample()
			if spoil(bad); len(violations(promise.check, bad.history, bad.seen)) == 0 {
				t.Errorf("%s misses %s", promise.name, name)
			}
		}
	}
}
