package adhoc

import (
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// A user who is asked or in holds a place under two limits: the primary's, for
// the whole session, and that of the user's own system. The primary keeps one
// waiting line for both.

// needsPlace reports whether a user counts against the primary's limit.
func (s primary) needsPlace(user mcid.ID) bool { return user != s.initiator() && user != s.row.Raiser }

// full reports whether the primary's limit is reached. An alert has none.
func (s primary) full() bool {
	total := s.total()
	taken := total.Joined + total.Asked
	if taken < s.Policy.MaxParticipants || s.isAlert() {
		return false
	}
	for _, user := range slices.Compact([]mcid.ID{s.initiator(), s.row.Raiser}) {
		if p := s.Participant(s.id, user); p != nil && p.Live() {
			taken--
		}
	}
	return taken >= s.Policy.MaxParticipants
}

// fitsSession reports whether the primary's limit lets a user be in.
func (s primary) fitsSession(p *store.Participant) bool {
	return p.Live() || !s.needsPlace(p.User) || !s.full()
}

// hasPlace reports whether both limits do. The user who raised the alert needs
// none, unless a partner that has forgotten the alert has just said otherwise.
func (s primary) hasPlace(p *store.Participant) bool {
	exempt := p.User == s.row.Raiser && p.Answer.Outcome != barred
	return s.fitsSession(p) && (p.Live() || exempt || !s.Reader().capped(s.id, p.System))
}

// mayTry is hasPlace for a person's request, on which that user is always tried.
func (s primary) mayTry(p *store.Participant) bool { return p.User == s.row.Raiser || s.hasPlace(p) }

// capped reports whether a partner is known to have no place for more of its users.
func (r Reader) capped(id mcid.Session, system mcid.System) bool {
	if system == r.Self {
		return false
	}
	leg := r.Leg(id, system)
	return leg != nil && leg.Capped && r.placed(id, system, r.Session(id).Raiser) >= leg.Places
}

// placed returns how many of a system's users hold a place, but for one who raised the alert.
func (r Reader) placed(id mcid.Session, system mcid.System, raiser mcid.ID) int {
	tally := r.Summary(id).Of(system)
	if p := r.Participant(id, raiser); p != nil && p.System == system && p.Live() {
		return tally.Joined + tally.Asked - 1
	}
	return tally.Joined + tally.Asked
}

// noteCap takes a partner's word that it has no place for a user. Until its next
// heartbeat gives its limit, it is taken to have as many as its other users hold.
func (s primary) noteCap(p *store.Participant) {
	leg := s.leg(p.System)
	leg.Capped, leg.Places = true, s.Reader().placed(s.id, p.System, s.row.Raiser)
	if stored := s.participant(p.User); stored.Live() && p.User != s.row.Raiser {
		leg.Places--
	}
	s.save(leg)
}

// othersComeFirst reports whether anybody waits who could take a free place.
func (s primary) othersComeFirst() bool {
	return slices.ContainsFunc(s.Summary(s.id).Tallies, func(t store.Tally) bool {
		return t.Waiting > 0 && !s.Reader().capped(s.id, t.System)
	})
}

// fill gives those who wait the free places, and then those of silent users, in
// order of arrival. It stays behind other work, which may be about to take some
// of them out of the line.
func (s primary) fill() {
	for n := 0; s.total().Waiting > 0 && !s.busy(); n++ {
		first, yields := s.nextInLine()
		switch {
		case first == nil:
			return
		case n == piece:
			s.PutWork(store.Work{Session: s.id, Order: s.NewStamp(), Task: store.TaskFill})
			return
		case yields != nil:
			s.decide(*yields, displaced)
		}
		s.decide(*first, called)
	}
}

func (s primary) decide(p store.Participant, decision trigger) {
	s.move(&p, decision)
	s.put(p)
}

// nextInLine returns who has waited longest of those who can be given a place,
// and the silent user who must give it up, if no place is free.
func (s primary) nextInLine() (first, yields *store.Participant) {
	tallies := slices.Clone(s.Summary(s.id).Tallies)
	for _, tally := range tallies {
		if tally.Waiting == 0 {
			continue
		}
		var silent *store.Participant
		if capped := s.Reader().capped(s.id, tally.System); capped || s.full() {
			among := tallies
			if capped {
				among = []store.Tally{tally}
			}
			if silent = s.longestSilent(among); silent == nil {
				continue
			}
		}
		for p := range s.WaitingIn(s.id, tally.System) {
			if first == nil || p.Queued < first.Queued {
				first, yields = p, silent
			}
			break
		}
	}
	return first, yields
}

// longestSilent returns who has held a place in silence the longest, of some systems' users.
func (s primary) longestSilent(among []store.Tally) (longest *store.Participant) {
	for _, tally := range among {
		if tally.Asked == tally.Ringing {
			continue
		}
		for p := range s.SilentIn(s.id, tally.System) {
			if !s.needsPlace(p.User) {
				continue
			}
			if longest == nil || p.Changed.Answer < longest.Changed.Answer {
				longest = p
			}
			break
		}
	}
	return longest
}

// hasPlace reports whether this partner's agreement lets one more of its users
// in. The user who raised the alert on which the session was started needs none.
func (s partner) hasPlace(user mcid.ID) bool {
	return user == s.row.Raiser || s.Reader().placed(s.id, s.Self, s.row.Raiser) < s.Partner(s.row.Primary).Agreement.MaxParticipants
}
