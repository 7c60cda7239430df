package store

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Summary is what the store works out about a session as its rows change, so
// that nobody has to scan them. It is not journaled.
type Summary struct {
	session mcid.Session
	// Tallies has one entry for each system that has participants.
	Tallies []Tally
	// Work counts the session's pieces of work.
	Work int
	// Events are the latest messages, oldest first.
	Events []*Event
	// Cause is what the last command that changed the session gave to [Txn.SetCause].
	Cause string

	changes changeOrder
}

// Tally sums up the participants of one system, or of all.
type Tally struct {
	System mcid.System
	// Rows counts all of them, Asked those who are live and not joined, and
	// Ringing those of the asked who have not run out of time.
	Rows, Joined, Asked, Ringing, Waiting, Withheld, Matches, Viewers, Pending int
	// Offers counts the live ones whose leg has an offer of its own.
	Offers int
	// RequestSum and MatchSum are the digests that heartbeats compare.
	RequestSum, MatchSum uint64
	// Changed holds the latest stamp of each kind.
	Changed Changed
}

// Of returns the tally of one system.
func (s *Summary) Of(system mcid.System) Tally {
	for i := range s.Tallies {
		if s.Tallies[i].System == system {
			return s.Tallies[i]
		}
	}
	return Tally{System: system}
}

// Total returns the counts and stamps of all systems together.
func (s *Summary) Total() Tally {
	var sum Tally
	for i := range s.Tallies {
		t := &s.Tallies[i]
		sum.Rows += t.Rows
		sum.Joined += t.Joined
		sum.Asked += t.Asked
		sum.Ringing += t.Ringing
		sum.Waiting += t.Waiting
		sum.Withheld += t.Withheld
		sum.Matches += t.Matches
		sum.Viewers += t.Viewers
		sum.Pending += t.Pending
		sum.Changed.raise(t.Changed)
	}
	return sum
}

// count adds p to its system's tally, or with a sign of -1 takes it out.
func (s *Summary) count(p *Participant, sign int) {
	i := slices.IndexFunc(s.Tallies, func(t Tally) bool { return t.System == p.System })
	if i < 0 {
		i, s.Tallies = len(s.Tallies), append(s.Tallies, Tally{System: p.System})
	}
	t := &s.Tallies[i]
	add := func(n *int, holds bool) {
		if holds {
			*n += sign
		}
	}
	live, joined := p.Live(), p.Joined()
	add(&t.Rows, true)
	add(&t.Joined, joined)
	add(&t.Asked, live && !joined)
	add(&t.Ringing, live && !joined && p.Answer.Outcome == 0)
	placeless := p.Withheld == adhocv1.Obstacle_OBSTACLE_SYSTEM_FULL
	add(&t.Waiting, p.Queued != 0 || placeless)
	add(&t.Withheld, p.Withheld != 0 && !placeless)
	add(&t.Matches, p.Match)
	add(&t.Viewers, joined && p.Answer.Viewer)
	add(&t.Pending, p.Pending.Kind != 0)
	add(&t.Offers, live && p.Offer != "")
	user := hashUser(p.User)
	if p.Match {
		t.MatchSum += uint64(sign) * user
	}
	if live {
		t.RequestSum += uint64(sign) * hashGeneration(user, p.Request.Generation)
	}
	t.Changed.raise(p.Changed)
	s.changes.set(p, sign > 0)
}

func (c *Changed) raise(to Changed) {
	*c = Changed{
		Request: max(c.Request, to.Request),
		Answer:  max(c.Answer, to.Answer),
		Match:   max(c.Match, to.Match),
		Pending: max(c.Pending, to.Pending),
		Listed:  max(c.Listed, to.Listed),

		Invitation: max(c.Invitation, to.Invitation),
	}
}

// The digests are FNV-1a, written out because hash/fnv cannot go on from a sum.
const fnvOffset, fnvPrime = 14695981039346656037, 1099511628211

func hashUser(user mcid.ID) uint64 {
	h := uint64(fnvOffset)
	for i := range len(user) {
		h = (h ^ uint64(user[i])) * fnvPrime
	}
	return h
}

func hashGeneration(h, generation uint64) uint64 {
	for shift := 56; shift >= 0; shift -= 8 {
		h = (h ^ (generation >> shift & 0xff)) * fnvPrime
	}
	return h
}
