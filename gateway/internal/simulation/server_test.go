package simulation

import (
	"cmp"
	"maps"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
)

const (
	join    = adhocv1.RequestKind_REQUEST_KIND_JOIN
	admit   = adhocv1.RequestKind_REQUEST_KIND_ADMIT
	leave   = adhocv1.RequestKind_REQUEST_KIND_LEAVE
	release = adhocv1.RequestKind_REQUEST_KIND_RELEASE

	accepted = adhocv1.Outcome_OUTCOME_ACCEPTED
	declined = adhocv1.Outcome_OUTCOME_DECLINED
	lost     = adhocv1.Outcome_OUTCOME_LOST
	done     = adhocv1.Outcome_OUTCOME_DONE
)

// server is an MC server that does what LocalService says, and no more.
type server struct {
	*system
	seats map[place]*seat
	// turnedDown is the generation that each user last declined or left. That is a fact about
	// the user, and so outlasts a restart of the server: an old invitation again does not undo it.
	turnedDown map[place]uint64
	// decider is set if it decides a session.
	decider *decider
}

type place struct {
	session mcid.Session
	user    mcid.ID
}

// seat is one user's part in one session.
type seat struct {
	in bool
	// request is the last one, and outcome its answer, or 0 while it rings.
	request *localv1.Request
	outcome adhocv1.Outcome
	// void is the generation up to which the user's own leave undoes a join.
	void uint64
	// echoed says that the gateway has had an acceptance after the user was out.
	echoed bool
	// list is who the user has been told is in.
	list map[string]bool
}

func (s *server) seat(id mcid.Session, user mcid.ID) *seat {
	at := place{id, user}
	if s.seats[at] == nil {
		s.seats[at] = &seat{}
	}
	return s.seats[at]
}

func (s *server) isIn(id mcid.Session, user mcid.ID) bool {
	seat := s.seats[place{id, user}]
	return seat != nil && seat.in
}

// held returns who is in which session.
func (s *server) held() (sessions []*localv1.HeldSession) {
	for _, e := range s.ledger {
		held := &localv1.HeldSession{SessionId: string(e.id), GroupId: e.group}
		for _, u := range s.own {
			if s.isIn(e.id, u.id) {
				generation := s.seat(e.id, u.id).request.GetGeneration()
				held.Users = append(held.Users, &localv1.HeldUser{User: string(u.id), Generation: generation})
			}
		}
		if len(held.Users) > 0 {
			sessions = append(sessions, held)
		}
	}
	return sessions
}

// take acts on one delivery.
func (s *server) take(d *localv1.Delivery) {
	id := mcid.Session(d.GetSessionId())
	if s.decider != nil {
		s.decider.take(d)
	}
	var answers []*localv1.Answer
	var ringing []*localv1.Request
	for _, r := range d.GetRequests() {
		s.tell("%s's server gets %s", s, r)
		seat, enters := s.seat(id, mcid.ID(r.GetUser())), r.GetKind() == join || r.GetKind() == admit
		switch {
		case r.GetGeneration() < seat.request.GetGeneration(), enters && r.GetGeneration() <= seat.void:
			continue
		case r.GetRequestId() != seat.request.GetRequestId():
			s.checkRequest(s.entry(id), r, seat)
			if seat.request, seat.outcome = r, 0; enters && r.GetGeneration() > s.turnedDown[place{id, mcid.ID(r.GetUser())}] {
				delete(s.entry(id).choseOut, mcid.ID(r.GetUser()))
			}
			switch {
			case !enters:
				seat.in, seat.outcome = false, done
			case seat.in, r.GetKind() == admit:
				seat.in, seat.outcome = true, accepted
			default:
				ringing = append(ringing, r)
			}
		}
		if seat.outcome != 0 {
			answers = append(answers, &localv1.Answer{RequestId: r.GetRequestId(), Outcome: seat.outcome})
		}
	}
	if response := d.GetResponse(); response != nil {
		answers = append(answers, &localv1.Answer{RequestId: response.GetRequestId(), Outcome: done})
	}
	s.report(answers)
	s.ring(id, ringing)
	for _, n := range d.GetNotifications() {
		for _, user := range n.GetRecipients() {
			s.seat(id, mcid.ID(user)).notify(n.GetChanges())
		}
	}
}

// ring has some users answer at once, some after the timeout, and some never.
func (s *server) ring(id mcid.Session, requests []*localv1.Request) {
	byDelay := map[time.Duration][]*localv1.Request{}
	for _, r := range requests {
		if s.calm || s.chance(0.8) {
			byDelay[inviteTimeout/4] = append(byDelay[inviteTimeout/4], r)
		} else if s.chance(0.5) {
			byDelay[3*inviteTimeout] = append(byDelay[3*inviteTimeout], r)
		}
	}
	for _, delay := range slices.Sorted(maps.Keys(byDelay)) {
		s.after(s.upTo(delay), func() {
			var answers []*localv1.Answer
			for _, r := range byDelay[delay] {
				seat := s.seat(id, mcid.ID(r.GetUser()))
				if seat.request != r {
					continue
				}
				if seat.in, seat.outcome = true, accepted; !s.calm && s.chance(0.1) {
					seat.in, seat.outcome, s.turnedDown[place{id, mcid.ID(r.GetUser())}] = false, declined, r.GetGeneration()
					s.entry(id).choseOut[mcid.ID(r.GetUser())] = true
				}
				answers = append(answers, &localv1.Answer{RequestId: r.GetRequestId(), Outcome: seat.outcome})
			}
			s.report(answers)
		})
	}
}

// report sends answers, which may be late or come twice. Without an attachment
// they are dropped, as the next one says who is in and gets the requests again.
func (s *server) report(answers []*localv1.Answer) {
	if len(answers) == 0 || s.process == nil || s.process.attachment == nil {
		return
	}
	a := s.process.attachment
	a.soon(20*time.Millisecond, func() { a.takeAnswers(answers) })
	if s.chance(s.weather) {
		a.soon(longestDelay, func() { a.takeAnswers(answers) })
	}
}

// depart takes out a user who has left or released.
func (s *server) depart(id mcid.Session, user mcid.ID, generation uint64) {
	seat := s.seat(id, user)
	if seat.void = max(seat.void, generation); seat.request.GetGeneration() <= generation {
		seat.in, seat.outcome = false, cmp.Or(seat.outcome, declined)
		s.turnedDown[place{id, user}], s.entry(id).choseOut[user] = generation, true
	}
}

// lose has a user who is in lose coverage.
func (s *server) lose(e *entry, u *user) {
	if seat := s.seat(e.id, u.id); seat.in {
		s.tell("%s loses coverage in %s", u.id, e.id)
		s.seen["lost coverage"]++
		seat.in, seat.outcome = false, lost
		e.allow(u.id, 1, 0)
		s.report([]*localv1.Answer{{RequestId: seat.request.GetRequestId(), Outcome: lost}})
	}
}

// restart loses every call.
func (s *server) restart() {
	for at := range s.seats {
		s.entry(at.session).allow(at.user, 1, 0)
	}
	clear(s.seats)
}

func (s *seat) notify(changes *adhocv1.ParticipantChanges) {
	if changes.GetReplace() || s.list == nil {
		s.list = map[string]bool{}
	}
	for _, user := range changes.GetLeft() {
		delete(s.list, user)
	}
	for _, member := range changes.GetJoined() {
		s.list[member.GetUser()] = true
	}
}
