package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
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
	case s.Reader().ServerDecides(s.row):
		return 0, primary{s}.leftToServer("which of its own users are in")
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
	row := t.Reader().OfGroup(group, false)
	if row == nil {
		return nil, nil, t.unknownGroup(group)
	}
	s := t.open(row)
	if t.Reader().ServerDecides(row) {
		return nil, nil, primary{s}.leftToServer("which of its own users are in")
	}
	p := s.participant(user)
	if p.Withheld == barredByServer || p.Withheld == systemFull {
		p.Withheld = 0 // The MC server itself now asks, and the primary knows whether there is a place.
	}
	if p.Withheld = s.role.withholding(&p); p.Withheld != 0 {
		return nil, nil, t.Reader().refusalFor(s.row, &p)
	}
	if led, ours := s.role.(primary); ours {
		return s.row, nil, led.rejoin(user, s.server(), nil)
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
	if err := checkSize("sdp_offer", len(req.GetSdpOffer()), maxOpaque, "bytes"); err != nil {
		return err
	}
	asksServer := s.decided() || req.GetSdpOffer() != ""
	// A wish that is repeated or late must not undo what the user has done since.
	switch p := s.participant(user); {
	case p.Request.Generation <= last.GetGeneration():
	case p.Joined() && !asksServer:
		return nil
	case p.Answer.Outcome == left, p.Answer.Outcome == declined:
		return refusal.New(refusal.Outdated, "%s has answered a later request; try again", user)
	}
	if !asksServer {
		return s.rejoin(user, gatewayOf(from), nil)
	}
	if _, err = s.mayRejoin(user); err == nil {
		s.finish()
	}
	return err
}

// RejoinQuestion returns what to ask the MC server about a wish that [Tx.Receive] has
// let through, or nil if that has let the user in.
func (r Reader) RejoinQuestion(row *store.Session, req *federationv1.RejoinRequest) *localv1.Question {
	if req.GetSdpOffer() == "" && !r.ServerDecides(row) {
		return nil
	}
	user, _ := mcid.Parse(req.GetLastAnswer().GetUser()) // Receive has accepted it.
	q, offer := r.Question(row, user), req.GetSdpOffer()
	if p := r.Participant(row.ID, user); p != nil && p.Invitation != nil {
		offer = cmp.Or(offer, p.Invitation.SDP, p.Answer.SDP)
	}
	q.Question = &localv1.Question_Rejoin{Rejoin: &localv1.Rejoin{SdpOffer: offer}}
	return q
}

// Readmit lets a partner's user back in, on the leg that the MC server has answered with.
func (t Tx) Readmit(id mcid.Session, leg *localv1.Leg) error {
	s, err := t.findLive(string(id))
	if err != nil {
		return err
	}
	user := mcid.ID(leg.GetUser())
	if s.decided() && leg.GetLegId() == "" {
		return invalid("the answer to a rejoin needs a leg_id")
	}
	return primary{s}.rejoin(user, gatewayOf(t.SystemOf(user)), leg)
}

// mayRejoin returns a user's row without the user's own choice, and without the last
// word of the system that passes the wish on. It refuses if more keeps the user out.
func (s primary) mayRejoin(user mcid.ID) (store.Participant, error) {
	s.catchUp()
	p := s.participant(user)
	p.OptOut, p.Withheld = 0, 0 // The user's own system has just let the wish through.
	p.Withheld = s.withholding(&p)
	switch ruling := s.rule(&p); {
	case s.decided() && s.Reader().cannot(p.System, canOffers):
		return p, s.refuse(refusal.NotSupported, "the gateway of %s is too old to rejoin this session; ask to be invited", p.System)
	case !ruling.Belongs && (!s.decided() || p.Withheld != 0 || p.Mark == markManuallyRemoved):
		return p, s.refuse(refusal.NotAllowedToParticipate, "%s does not belong in the session: %s", user, phrase(ruling.Reason))
	case !s.mayTry(&p):
		return p, s.tooMany()
	}
	return p, nil
}

// rejoin lets a user in without an invitation. The leg is nil unless the MC server was asked.
func (s primary) rejoin(user mcid.ID, from store.Party, leg *localv1.Leg) error {
	p, err := s.mayRejoin(user)
	if err != nil {
		return err
	}
	if s.note(eventRejoin, from, s.gateway(), "", user); s.decided() {
		if refused := s.openLeg(p, leg, admitted); refused != nil {
			return refused
		}
	} else {
		if leg != nil {
			p.Offer = s.ownOffer(leg.GetSdpOffer())
		}
		s.decide(p, admitted)
	}
	s.finish()
	return nil
}
