package sim

import (
	"fmt"
	"maps"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

// memory is how long a session with nobody in it is remembered, so that a
// request that comes again is known for a repeat.
const memory = time.Minute

// session is what the server knows of one session.
type session struct {
	description *adhocv1.Description
	seats       map[string]*seat
	// responseID is that of the session response that has been passed on.
	responseID string
	touched    time.Time
}

// seat is one user's place in one session.
type seat struct {
	state seatState
	// requestID and generation are those of the last request, and outcome is
	// how it was answered.
	requestID  string
	generation uint64
	outcome    adhocv1.Outcome
	// void is the generation up to which the user's own leave undoes a join.
	void uint64
	// urgent says that the session is an emergency, or one of imminent peril.
	urgent bool
}

type seatState uint8

const (
	out seatState = iota
	ringing
	in
)

// receive acts on one message of the stream.
func (s *Server) receive(a *attachment, message *localv1.AttachResponse) {
	var events []Event
	s.mu.Lock()
	for _, delivery := range message.GetDeliveries() {
		events = s.deliver(delivery, events)
	}
	if len(message.GetDeliveries()) == 0 {
		s.forgetEmptySessions()
	}
	s.mu.Unlock()

	for _, event := range events {
		s.cfg.Observe(event)
	}
	s.mu.Lock()
	s.progress = Progress{AttachmentID: a.id, Sequence: message.GetSequence()}
	s.mu.Unlock()
}

// deliver acts on the fields of a delivery in their order, and appends what is
// news to events.
func (s *Server) deliver(d *localv1.Delivery, events []Event) []Event {
	session := s.session(d.GetSessionId())
	if d.GetDescription() != nil {
		session.description = d.GetDescription()
	}
	note := func(event Event) {
		if s.cfg.Observe != nil {
			event.SessionID, event.GroupID = d.GetSessionId(), d.GetGroupId()
			event.Description, event.ReleaseReason = session.description, d.GetReleaseReason()
			events = append(events, event)
		}
	}
	if d.GetStopDetermining() {
		delete(s.determinations, d.GetSessionId())
	}
	if d.GetDetermine() != nil {
		s.determine(d.GetSessionId(), d.GetDetermine())
	}
	for _, request := range d.GetRequests() {
		if s.act(session.seat(request.GetUser()), request) {
			note(Event{Request: request})
		}
	}
	if response := d.GetResponse(); response != nil {
		s.queue(nil, &localv1.Answer{RequestId: response.GetRequestId(), Outcome: adhocv1.Outcome_OUTCOME_DONE})
		if response.GetRequestId() != session.responseID {
			session.responseID = response.GetRequestId()
			note(Event{Response: response})
		}
	}
	for _, notification := range d.GetNotifications() {
		note(Event{Notification: notification})
	}
	if c := s.calls[d.GetGroupId()]; c != nil {
		s.follow(c, d)
	}
	for _, question := range d.GetQuestions() {
		s.reply(d, question)
	}
	return events
}

// act carries out a request, and reports whether it was a new one.
func (s *Server) act(seat *seat, r *localv1.Request) bool {
	kind := r.GetKind()
	enters := kind == adhocv1.RequestKind_REQUEST_KIND_JOIN || kind == adhocv1.RequestKind_REQUEST_KIND_ADMIT
	switch {
	case r.GetGeneration() < seat.generation, enters && r.GetGeneration() <= seat.void:
		return false
	case r.GetRequestId() == seat.requestID:
		// The answer was lost. The user is not troubled again.
		if seat.state != ringing {
			s.answer(seat, r.GetUser(), seat.outcome)
		}
		return false
	}
	seat.requestID, seat.generation = r.GetRequestId(), r.GetGeneration()
	switch {
	case !enters:
		s.answer(seat, r.GetUser(), adhocv1.Outcome_OUTCOME_DONE)
	case kind == adhocv1.RequestKind_REQUEST_KIND_ADMIT, seat.state == in:
		s.answer(seat, r.GetUser(), adhocv1.Outcome_OUTCOME_ACCEPTED)
	default:
		s.ring(seat, r.GetUser())
	}
	return true
}

// ring invites a user. A real server would send its client an INVITE here.
func (s *Server) ring(seat *seat, id string) {
	switch user := s.users[id]; {
	case user == nil, user.Answers == Accept:
		s.answer(seat, id, adhocv1.Outcome_OUTCOME_ACCEPTED)
	case user.Answers == Decline:
		s.answer(seat, id, adhocv1.Outcome_OUTCOME_DECLINED)
	default:
		seat.state = ringing
	}
}

// pickUp lets users answer what is still ringing.
func (s *Server) pickUp(ids []string) {
	for _, session := range s.sessions {
		for _, id := range ids {
			if seat := session.seats[id]; seat != nil && seat.state == ringing {
				s.ring(seat, id)
			}
		}
	}
}

func (s *Server) answer(seat *seat, id string, outcome adhocv1.Outcome) {
	seat.state, seat.outcome = out, outcome
	message := &localv1.Answer{RequestId: seat.requestID, Outcome: outcome}
	if outcome == adhocv1.Outcome_OUTCOME_ACCEPTED {
		seat.state = in
		if user := s.users[id]; user != nil {
			message.FunctionalAlias, message.SdpAnswer = user.Alias, user.SDPAnswer
		}
	}
	s.queue(seat, message)
}

// Lose drops a user out of a session through a fault, as when coverage is lost.
// The gateway is told by a second answer to the request that the user accepted.
func (s *Server) Lose(sessionID, user string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	seat := s.session(sessionID).seats[user]
	if seat == nil || seat.state != in {
		return fmt.Errorf("%s is not in the session", user)
	}
	s.answer(seat, user, adhocv1.Outcome_OUTCOME_LOST)
	return nil
}

// depart takes out a user who left or released. A request of a later generation
// may have overtaken the reply, and then it stands.
func (s *Server) depart(sessionID, user string, generation uint64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	seat := s.session(sessionID).seat(user)
	seat.void = max(seat.void, generation)
	if seat.generation <= generation {
		seat.state = out
	}
}

func (s *Server) session(id string) *session {
	found := s.sessions[id]
	if found == nil {
		found = &session{seats: map[string]*seat{}}
		s.sessions[id] = found
	}
	found.touched = time.Now()
	return found
}

func (s *session) seat(user string) *seat {
	found := s.seats[user]
	if found == nil {
		callType := s.description.GetCallType()
		found = &seat{
			urgent: callType == adhocv1.CallType_CALL_TYPE_EMERGENCY || callType == adhocv1.CallType_CALL_TYPE_IMMINENT_PERIL,
		}
		s.seats[user] = found
	}
	return found
}

func (s *Server) forgetEmptySessions() {
	now := time.Now()
	maps.DeleteFunc(s.sessions, func(_ string, session *session) bool {
		if now.Sub(session.touched) < memory {
			return false
		}
		for _, seat := range session.seats {
			if seat.state != out {
				return false
			}
		}
		return true
	})
}
