package local

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"mcgw.example/mcgw/gateway/internal/telemetry"
)

const (
	// hangUpGrace is how much later than its next attachment a server's hanging up may arrive.
	hangUpGrace = 250 * time.Millisecond
	// rivalryPause is the time without an eviction after which a rivalry is over.
	rivalryPause = 2 * time.Minute
	// A server that has failed over and back has returned once. Rivals go on.
	rivalReturns = 2
	// rivalEvictions in a row show rivals that share a host and connect anew each time.
	rivalEvictions = 6
)

// eviction is an attachment taking the place of one whose server had not hung up.
type eviction struct{ loser, winner origin }

// rivalry is the latest run of evictions. Two servers have the same certificate,
// so only their addresses and their persistence tell them from one that reconnects.
type rivalry struct {
	evictions []eviction
	last      time.Time
}

// add notes an eviction, and returns the addresses of the rivals if there are any.
func (r *rivalry) add(e eviction, now time.Time) (rivals []string) {
	if e.loser.address == e.winner.address {
		return nil // One connection is one server.
	}
	if now.Sub(r.last) > rivalryPause {
		r.evictions = nil
	}
	r.evictions, r.last = append(r.evictions, e), now
	r.evictions = r.evictions[max(len(r.evictions)-rivalEvictions, 0):]
	if len(r.evictions) < rivalEvictions && r.returns() < rivalReturns {
		return nil
	}
	rivals = []string{e.loser.address, e.winner.address}
	slices.Sort(rivals)
	return rivals
}

// returns counts the evictions that were won by an earlier loser.
func (r *rivalry) returns() (n int) {
	for i, e := range r.evictions {
		if slices.ContainsFunc(r.evictions[:i], func(earlier eviction) bool {
			return e.winner.address == earlier.loser.address ||
				e.winner.host() == earlier.loser.host() && e.winner.host() != e.loser.host()
		}) {
			n++
		}
	}
	return n
}

// judgeEviction runs when an attachment has been replaced. hungUp is closed if its server drops the stream.
func (s *Service) judgeEviction(a *attachment, hungUp <-chan struct{}) {
	select {
	case <-hungUp:
		s.mu.Lock()
		defer s.mu.Unlock()
		s.rivalry = rivalry{}
	case <-time.After(hangUpGrace):
		s.mu.Lock()
		defer s.mu.Unlock()
		if rivals := s.rivalry.add(eviction{a.origin, a.successor}, time.Now()); rivals != nil {
			s.engine.Metrics.Troubles.RaiseFor(rivalryPause, telemetry.ServersCompete, s.engine.Terms().Self, fmt.Sprintf(
				"MC servers at %s keep taking each other's place, so each gets only some of the requests; stop one of them",
				strings.Join(rivals, " and ")))
		}
	}
}
