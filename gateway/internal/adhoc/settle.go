package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store"
)

func (s primary) rule(p *store.Participant) Ruling { return inputsOf(s.row, p).rule() }

// put stores p with the one request that brings the user to where the rule
// says: whoever belongs and is not in is asked to join, and whoever is in and
// does not belong is asked to leave.
func (s primary) put(p store.Participant) {
	if !s.released() {
		s.withhold(&p)
	}
	if s.decided() {
		s.settleLeg(&p)
	}
	switch in := inputsOf(s.row, &p); {
	case s.decided() && p.System == s.Self:
		s.showOwn(&p)
	case s.released():
		s.move(&p, dismissed)
	case !in.rule().Belongs:
		s.move(&p, dismissed)
		// A partner keeps the request that it withholds, and could still ring the user.
		if p.System != s.Self && p.Request.Invites() && p.Answer.Outcome == barred && !in.wanted() {
			s.move(&p, cancelled)
		}
	case p.Live():
	case s.hasPlace(&p) && (!s.needsPlace(p.User) || !s.othersComeFirst()):
		s.move(&p, called)
	default:
		s.move(&p, heldBack)
	}
	// Nobody is said to have left until the user's own system has said so.
	p.Listed = p.Joined() || p.Listed && p.Answer.Outcome == unanswered
	if s.decided() {
		p.Due = s.legDue(&p)
	}
	s.PutParticipant(p)
}

// move does what it takes to bring a user into the state to which a decision leads.
func (s primary) move(p *store.Participant, decision trigger) {
	to, applies := next(p, decision)
	if !applies {
		return
	}
	reason := s.rule(p).Reason
	switch p.Queued = 0; {
	case to == stateAsked:
		s.ask(p, kindJoin, reason)
	case to == stateJoined:
		s.ask(p, kindAdmit, reason)
	case to == stateLeaving && (s.released() || s.row.Decided.Ending):
		s.ask(p, kindRelease, reason)
	case to == stateLeaving:
		s.ask(p, kindLeave, reason)
	case to == stateWaiting:
		if p.Live() {
			s.ask(p, kindLeave, adhocv1.Reason_REASON_NO_PLACE)
		}
		p.Queued, p.Since = s.NewStamp(), s.Now
		s.note(eventWaiting, s.gateway(), s.gateway(), s.Reader().explain(s.row, p, s.Reader().crowding(p)), p.User)
	}
}

// ask makes a new request of a user, which supersedes the one before.
func (s primary) ask(p *store.Participant, kind adhocv1.RequestKind, reason adhocv1.Reason) {
	// After a wipe, the MC server may know a generation above our stamps.
	request := store.Request{Generation: max(uint64(s.NewStamp()), p.Request.Generation+1), Kind: kind, Reason: reason}
	p.Round, p.Due = 0, 0
	if p.System == s.Self {
		s.relay(p, request)
		return
	}
	p.Request, p.Answer, p.Since = request, store.Answer{}, s.Now
	if s.Leg(s.id, p.System) == nil {
		s.save(s.leg(p.System))
	}
	s.noteRequest(s.gateway(), gatewayOf(p.System), request, p.User)
}

// relay takes the primary's request for one of this system's users, and leaves
// it for the MC server. The primary's own users come this way too.
func (s *session) relay(p *store.Participant, request store.Request) {
	// A pending request is superseded, as the server may be past its generation.
	// But a partner that has released a user on its own account need not say it twice.
	engaged := p.Live() || p.Pending.Invites() || p.Pending.Kind != 0 && !s.released()
	if request.Generation != p.Request.Generation {
		p.Attempt = 0
	}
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
