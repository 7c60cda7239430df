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

// Some requests need the word of an MC server: an SDP offer needs its answer, and in a
// session that it decides it has the say on everything. The procedures check such a
// request and say what to ask. The engine asks, and brings the answer back.

// Question returns a blank question about one user of a session.
func (r Reader) Question(row *store.Session, user mcid.ID) *localv1.Question {
	q := &localv1.Question{User: string(user), ServerNote: row.Decided.Note}
	if p := r.Participant(row.ID, user); p != nil && p.Invitation.Open() {
		q.LegId = p.Invitation.Leg
	}
	return q
}

// ActionQuestion checks a partner's action on a session that our server decides, and
// returns what to ask that server. Criteria in it have been normalised.
func (t Tx) ActionQuestion(from mcid.System, req *federationv1.RelayActionRequest) (*localv1.Question, error) {
	actor := Actor{Partner: from, User: req.GetUser(), Operator: req.GetOperator()}
	right := adhocv1.Right_RIGHT_RELEASE
	if req.GetParticipants() != nil {
		right = adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS
	} else if req.GetCriteria() != nil {
		right = adhocv1.Right_RIGHT_MODIFY_CRITERIA
	}
	s, who, err := t.command(req.GetSessionId(), actor, right)
	if err != nil {
		return nil, err
	}
	var user mcid.ID
	if actor.Operator == "" {
		user = mcid.ID(who.name)
	}
	q := t.Reader().Question(s.row, user)
	switch action := req.GetAction().(type) {
	case *federationv1.RelayActionRequest_Participants:
		add, remove := action.Participants.GetAdd(), action.Participants.GetRemove()
		invitees, addErr := s.parseInvitees("add", add)
		_, removeErr := parseRemovals(remove, invitees)
		q.Question, err = &localv1.Question_Participants{Participants: &localv1.ParticipantsChange{Add: add, Remove: remove}}, cmp.Or(addErr, removeErr)
		s.noteAsker(eventModifyParticipants, who, "left to the MC server")
	case *federationv1.RelayActionRequest_Criteria:
		q.Question, err = &localv1.Question_Criteria{Criteria: action.Criteria}, s.letsSelect(from, s.service(), action.Criteria)
		s.noteAsker(eventModifyCriteria, who, "left to the MC server")
	case *federationv1.RelayActionRequest_Release:
		q.Question = &localv1.Question_Release{Release: &localv1.Release{}}
		s.noteAsker(eventReleaseSession, who, "left to the MC server")
	default:
		err = invalid("the request names no action")
	}
	if err == nil {
		s.finishDelivery()
	}
	return q, err
}

// LegOf returns a live session, and the user of a leg whose offer one end wants to
// change. That end is our own MC server, or the gateway of another system.
func (r Reader) LegOf(from mcid.System, id, userText, offer string) (*store.Session, *store.Participant, error) {
	row, findErr := r.Find(id)
	user, userErr := ParseID("user", userText)
	if err := cmp.Or(findErr, userErr, checkSize("sdp_offer", len(offer), maxOpaque, "bytes")); err != nil {
		return nil, nil, err
	}
	service, p := row.Description.Message.GetService(), r.Participant(row.ID, user)
	switch {
	case from != r.Self && from != row.Primary && (row.Primary != r.Self || from != r.SystemOf(user) || r.Leg(row.ID, from) == nil):
		return nil, nil, unknownSession(id)
	case offer == "":
		return nil, nil, invalid("sdp_offer is missing")
	case row.Released != 0 || p == nil || !p.Joined():
		return nil, nil, refuse(service, refusal.UnknownSession, "%s is not in session %s", user, id)
	case p.System == row.Primary:
		return nil, nil, invalid("both ends of the leg of %s are in system %s", user, p.System)
	case r.cannot(r.OtherEnd(row, p), canOffers):
		return nil, nil, refuse(service, refusal.NotSupported, "the gateway of %s is too old to change an offer", r.OtherEnd(row, p))
	}
	return row, p, nil
}

// OtherEnd returns the other system that a user's leg runs to.
func (r Reader) OtherEnd(row *store.Session, p *store.Participant) mcid.System {
	if row.Primary == r.Self {
		return p.System
	}
	return row.Primary
}

// Renegotiated records the SDP that our own MC server now has on a leg. The leg was that
// of a request's generation, and one that has been replaced since is left alone.
func (t Tx) Renegotiated(leg *store.Participant, sdp string) {
	stored := t.Participant(leg.Session, leg.User)
	if stored == nil || !stored.Joined() || stored.Request.Generation != leg.Request.Generation {
		return
	}
	s, p := t.open(t.Session(leg.Session)), *stored
	if led, ours := s.role.(primary); ours {
		p.Offer = led.ownOffer(sdp)
	} else {
		p.Answer.SDP = sdp
	}
	s.note(eventOfferChanged, s.server(), s.gateway(), "", p.User)
	s.PutParticipant(p)
	s.finish()
}

// CheckAnswer checks the form of a server's answer to a question.
func CheckAnswer(q *localv1.Question, a *localv1.AnswerQuestionRequest) error {
	if a.GetRefusal() == nil && a.GetSdpAnswer() == "" && (q.GetChangedOffer() != "" || q.GetRejoin() != nil) {
		return invalid("the answer to an offer needs an sdp_answer, or a refusal")
	}
	return cmp.Or(checkSize("sdp_answer", len(a.GetSdpAnswer()), maxOpaque, "bytes"), checkSize("leg_id", len(a.GetLegId()), maxRequestID, "bytes"))
}

// ServerRefusal returns a server's refusal as the error that the one who asked gets.
func ServerRefusal(r *adhocv1.Refusal) error {
	r = shortened(r)
	return &refusal.Error{Reason: cmp.Or(refusal.Reason(r.GetReason()), refusal.NotAuthorized), Message: r.GetMessage(), Warning: r.GetWarning()}
}
