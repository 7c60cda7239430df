package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store"
)

// put stores a participant, which at the primary means settling it.
func (s *session) put(p store.Participant) {
	if s.primary() {
		s.settle(p)
	} else {
		s.PutParticipant(p)
	}
}

// settle stores p at the primary, with the one request that brings the user to
// where the rule says: whoever belongs and is not in is asked to join, and
// whoever is in and does not belong is asked to leave.
func (s *session) settle(p store.Participant) {
	belongs := Rule(s.row, &p).Belongs
	switch {
	case s.released() && p.Live():
		s.ask(&p, kindRelease)
	case !belongs && p.Live():
		s.ask(&p, kindLeave)
	case s.released(), !belongs, p.Live():
		p.Queued = 0
	case p.User == s.initiator(), s.total().Waiting == 0 && !s.full():
		s.ask(&p, kindJoin)
	case p.Queued == 0:
		p.Queued, p.Since = s.NewStamp(), s.Now
		s.note(eventWaiting, s.gateway(), s.gateway(), "the session is full", p.User)
	}
	p.Listed = p.Joined()
	s.PutParticipant(p)
	if s.row.Follower != "" {
		s.followed.set(p.User, belongs)
	}
}

// ask makes a new request of a user, which supersedes the one before.
func (s *session) ask(p *store.Participant, kind adhocv1.RequestKind) {
	request := store.Request{
		// After a wipe, the MC server may know a generation above our stamps.
		Generation: max(uint64(s.NewStamp()), p.Request.Generation+1),
		Kind:       kind,
		Reason:     Rule(s.row, p).Reason,
	}
	p.Queued, p.Due = 0, 0
	if p.System == s.Self {
		s.relay(p, request)
		return
	}
	p.Request, p.Answer, p.Since = request, store.Answer{}, s.Now
	if s.Leg(s.id, p.System) == nil {
		s.PutLeg(s.leg(p.System))
	}
	s.noteRequest(s.gateway(), gatewayOf(p.System), request, p.User)
}

// relay takes the primary's request for one of this system's users, and leaves
// it for the MC server. The primary's own users come this way too.
func (s *session) relay(p *store.Participant, request store.Request) {
	// A pending request is superseded, as the server may be past its generation.
	// But a partner that has released a user on its own account need not say it twice.
	engaged := p.Live() || p.Pending.Invites() || p.Pending.Kind != 0 && !s.released()
	p.Request, p.Answer, p.Since = request, store.Answer{}, s.Now
	if request.Invites() || engaged {
		s.tellServer(p, request)
	} else {
		p.Answer.Outcome = done // The user was never asked, or is gone already.
	}
}

func (s *session) tellServer(p *store.Participant, request store.Request) {
	p.Pending = request
	s.noteRequest(s.gateway(), s.server(), request, p.User)
}

// full reports whether the limit is reached. The initiator takes no place, and
// an alert has no limit.
func (s *session) full() bool {
	total := s.total()
	taken := total.Joined + total.Asked
	if taken < s.Policy.MaxParticipants || s.description().GetAlert() {
		return false
	}
	if p := s.Participant(s.id, s.initiator()); p != nil && p.Live() {
		taken--
	}
	return taken >= s.Policy.MaxParticipants
}

// hasPlace reports whether a user holds a place, needs none, or can have one.
func (s *session) hasPlace(p *store.Participant) bool {
	return p.Live() || p.User == s.initiator() || !s.full()
}

// fill gives free places to those who wait, in order of arrival. It stays
// behind other work, which may be about to take some of them out of the line.
func (s *session) fill() {
	if s.total().Waiting == 0 || s.busy() {
		return
	}
	for waiting := range s.Waiting(s.id) {
		if s.full() {
			return
		}
		if s.budget--; s.budget < 0 {
			s.PutWork(store.Work{Session: s.id, Order: s.NewStamp(), Task: store.TaskFill})
			return
		}
		p := *waiting
		s.ask(&p, kindJoin)
		s.settle(p)
	}
}
