package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Leave records that one of this system's users has left by choice, and returns
// the generation of the request that this ends.
func (t Tx) Leave(id, text string) (generation uint64, err error) {
	s, err := t.findLive(id)
	if err != nil {
		return 0, err
	}
	user, err := s.OwnUser("user", text)
	if err != nil {
		return 0, err
	}
	p := s.participant(user)
	switch {
	case s.isAlert():
		return 0, s.refuse(refusal.NotSupported, "a user leaves an alert by no longer matching it")
	case p.Request.Kind == 0:
		return 0, invalid("%s has never been in session %s", user, id)
	case p.Live():
		p.Pending = store.Request{}
		s.takeOwnAnswer(&p, p.Request.Generation, store.Answer{Outcome: left}, s.server())
		s.role.put(p)
		s.finish()
	}
	return p.Request.Generation, nil
}

// Rejoin takes the wish of one of this system's users to be back in the session
// that a group ID names. If that session's primary is another system, it returns
// the request to make of it.
func (t Tx) Rejoin(groupText, userText string) (*store.Session, *federationv1.RejoinRequest, error) {
	group, groupErr := ParseID("group_id", groupText)
	user, userErr := t.OwnUser("user", userText)
	if err := cmp.Or(groupErr, userErr); err != nil {
		return nil, nil, err
	}
	var s *session
	for row := range t.Group(group) {
		if !row.Description.Message.GetAlert() {
			s = t.open(row)
		}
	}
	if s == nil {
		return nil, nil, t.unknownGroup(group)
	}
	p := s.participant(user)
	if p.Withheld == barredByServer || p.Withheld == systemFull {
		p.Withheld = 0 // The MC server itself now asks, and the primary knows whether there is a place.
	}
	if p.Withheld = s.role.withholding(&p); p.Withheld != 0 {
		return nil, nil, t.Reader().refusalFor(s.row, &p)
	}
	if led, ours := s.role.(primary); ours {
		return s.row, nil, led.rejoin(user, s.server())
	}
	p = s.participant(user)
	return s.row, &federationv1.RejoinRequest{
		Epoch: t.Reader().Epoch(), SessionId: string(s.id), LastAnswer: answerOf(&p),
	}, nil
}

// unknownGroup refuses a rejoin. The warning depends on the service, which only a
// released session can still tell.
func (t Tx) unknownGroup(group mcid.ID) error {
	var service adhocv1.Service
	for row := range t.Sessions() {
		if d := row.Description.Message; d.GetGroupId() == string(group) {
			service = d.GetService()
		}
	}
	return refuse(service, refusal.UnknownSession, "no live session here has the group ID %s", group)
}

// relayRejoin takes the same wish of a partner's user at the primary.
func (t Tx) relayRejoin(from mcid.System, req *federationv1.RejoinRequest) error {
	s, err := t.findShared(from, req.GetSessionId())
	if err != nil {
		return err
	}
	if s.released() || s.isAlert() {
		return s.refuse(refusal.UnknownSession, "%s is not a live session", s.id)
	}
	last := req.GetLastAnswer()
	user, err := s.userOf(from, "user", last.GetUser())
	if err == nil && last.GetOutcome() != unanswered {
		err = s.partnerAnswers(from, []*federationv1.Answer{last})
	}
	if err != nil {
		return err
	}
	// A wish that is repeated or late must not undo what the user has done since.
	switch p := s.participant(user); {
	case p.Request.Generation <= last.GetGeneration():
	case p.Joined():
		return nil
	case p.Answer.Outcome == left, p.Answer.Outcome == declined:
		return refusal.New(refusal.Outdated, "%s has answered a later request; try again", user)
	}
	return s.rejoin(user, gatewayOf(from))
}

// rejoin lets a user in, without an invitation, if all that keeps the user out
// is the user's own choice, or the last word of the system that passes the wish on.
func (s primary) rejoin(user mcid.ID, from store.Party) error {
	s.catchUp()
	p := s.participant(user)
	p.OptOut, p.Withheld = 0, 0 // The user's own system has just let the wish through.
	p.Withheld = s.withholding(&p)
	if ruling := s.rule(&p); !ruling.Belongs {
		return s.refuse(refusal.NotAllowedToParticipate,
			"%s does not belong in the session: %s", user, phrase(ruling.Reason))
	}
	if !s.mayTry(&p) {
		return s.tooMany()
	}
	s.note(eventRejoin, from, s.gateway(), "", user)
	s.decide(p, admitted)
	s.finish()
	return nil
}
