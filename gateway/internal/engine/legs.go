package engine

import (
	"cmp"
	"context"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// These requests carry an SDP offer to the other end of a leg, and wait for its answer.

// Rejoin asks a session's primary, which may be this system, to let a user back in.
func (e *Engine) Rejoin(ctx context.Context, req *localv1.RejoinSessionRequest) (*localv1.RejoinSessionResponse, error) {
	var session *store.Session
	var forward *federationv1.RejoinRequest
	if err := e.Do(ctx, true, func(t adhoc.Tx) (err error) {
		session, forward, err = t.Rejoin(req.GetGroupId(), req.GetUser())
		return err
	}); err != nil {
		return nil, err
	}
	response, d := &localv1.RejoinSessionResponse{SessionId: string(session.ID)}, session.Description.Message
	if forward != nil {
		patience := e.Terms().Policy.PartnerTimeout
		if forward.SdpOffer = req.GetSdpOffer(); forward.SdpOffer != "" || d.GetServerDecides() {
			patience = e.serverPatience()
		}
		theirs, err := e.ask(ctx, session.Primary, forward, patience)
		if err != nil {
			return nil, err
		}
		response.SdpAnswer = theirs.(*federationv1.RejoinResponse).GetSdpAnswer()
	}
	if req.GetSdpOffer() != "" {
		response.SdpAnswer = cmp.Or(response.SdpAnswer, d.GetSdpOffer())
	}
	return response, nil
}

// rejoinFor finishes a partner's rejoin, which [adhoc.Tx.Receive] has let through.
func (e *Engine) rejoinFor(ctx context.Context, req *federationv1.RejoinRequest, response *federationv1.RejoinResponse) error {
	r := e.Read()
	row, err := r.Find(req.GetSessionId())
	if err != nil {
		return err
	}
	q := r.RejoinQuestion(row, req)
	if q == nil {
		return nil
	}
	readmit := func(ctx context.Context, a *localv1.AnswerQuestionRequest) error {
		response.SdpAnswer = a.GetSdpAnswer()
		return e.Do(ctx, true, func(t adhoc.Tx) error {
			return t.Readmit(row.ID, &localv1.Leg{LegId: a.GetLegId(), User: q.GetUser(), SdpOffer: a.GetSdpAnswer()})
		})
	}
	if !r.ServerDecides(row) && (!e.ServerAttached() || !e.Questions.expected()) {
		return readmit(ctx, nil) // The session's offer stands in for an answer.
	}
	return e.askServer(ctx, row, q, readmit)
}

// ChangeOffer takes our own server's new offer to the other end of a leg.
func (e *Engine) ChangeOffer(ctx context.Context, req *localv1.ChangeOfferRequest) (*localv1.ChangeOfferResponse, error) {
	r := e.Read()
	row, p, err := r.LegOf(r.Self, req.GetSessionId(), req.GetUser(), req.GetSdpOffer())
	if err != nil {
		return nil, err
	}
	theirs, err := e.ask(ctx, r.OtherEnd(row, p), &federationv1.RelayOfferRequest{
		Epoch: r.Epoch(), SessionId: string(row.ID), User: string(p.User), SdpOffer: req.GetSdpOffer(),
	}, e.serverPatience())
	if err != nil {
		return nil, err
	}
	answer := theirs.(*federationv1.RelayOfferResponse).GetSdpAnswer()
	if answer == "" {
		return nil, refusal.New(refusal.Invalid, "%s gave no SDP answer", r.OtherEnd(row, p))
	}
	return &localv1.ChangeOfferResponse{SdpAnswer: answer}, e.renegotiated(ctx, p, req.GetSdpOffer())
}

// answerOffer has our own server answer the new offer of a leg's other end.
func (e *Engine) answerOffer(ctx context.Context, from mcid.System, req *federationv1.RelayOfferRequest) (*federationv1.RelayOfferResponse, error) {
	r := e.Read()
	row, p, err := r.LegOf(from, req.GetSessionId(), req.GetUser(), req.GetSdpOffer())
	if err != nil {
		return nil, err
	}
	q, response := r.Question(row, p.User), &federationv1.RelayOfferResponse{Epoch: r.Epoch()}
	q.Question = &localv1.Question_ChangedOffer{ChangedOffer: req.GetSdpOffer()}
	return response, e.askServer(ctx, row, q, func(ctx context.Context, a *localv1.AnswerQuestionRequest) error {
		response.SdpAnswer = a.GetSdpAnswer()
		return e.renegotiated(ctx, p, a.GetSdpAnswer())
	})
}

func (e *Engine) renegotiated(ctx context.Context, leg *store.Participant, ours string) error {
	return e.Apply(ctx, leg.Session, func(t adhoc.Tx, _ mcid.Session) { t.Renegotiated(leg, ours) })
}
