package engine

import (
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// userListWait is how long the reply to GetUserList waits for the evaluator.
// A later answer follows as notifications, at the price of a round trip.
const userListWait = 500 * time.Millisecond

// Receive implements [federation.Inbox].
func (e *Engine) Receive(ctx context.Context, from mcid.System, request proto.Message) (proto.Message, error) {
	if err := e.Read().Admits(from, request); e.overBudget(err) {
		return nil, err
	}
	if err := normalizeForeign(request); err != nil {
		return nil, err
	}
	switch req := request.(type) {
	case *federationv1.GetAgreementRequest:
		return e.Terms().Agreement(from), nil
	case *federationv1.PreviewCriteriaRequest:
		return e.previewFor(ctx, from, req)
	case *federationv1.HeartbeatRequest:
		e.followLeader(from, req.GetEpoch())
		if err := e.hearOfMark(ctx, from, req.GetYourMark()); err != nil {
			return nil, err
		}
	}
	pieces, err := adhoc.Split(request)
	if err != nil {
		return nil, err
	}
	_, urgent := request.(*federationv1.HeartbeatRequest)
	urgent = urgent || e.Read().Urgent(request)

	if req, ok := request.(*federationv1.GetUserListRequest); ok && urgent {
		e.pauses.begin(mcid.Session(req.GetContext().GetSessionId()))
	}
	response, err := e.receivePieces(ctx, urgent, from, pieces)
	if err != nil {
		return nil, err
	}
	switch req := request.(type) {
	case *federationv1.GetUserListRequest:
		return e.userList(ctx, urgent, req)
	case *federationv1.RelayActionRequest:
		return e.actFor(ctx, from, req)
	case *federationv1.RelayOfferRequest:
		return e.answerOffer(ctx, from, req)
	case *federationv1.RejoinRequest:
		return response, e.rejoinFor(ctx, req, response.(*federationv1.RejoinResponse))
	}
	return response, nil
}

// receivePieces goes on past a piece that does not fit the budget, as the next may take users out.
func (e *Engine) receivePieces(
	ctx context.Context, urgent bool, from mcid.System, pieces []proto.Message,
) (response proto.Message, refused error) {
	for _, piece := range pieces {
		var part proto.Message
		switch err := e.Do(ctx, urgent, func(t adhoc.Tx) (err error) {
			part, err = t.Receive(from, piece)
			return err
		}); {
		case e.overBudget(err):
			refused = err
		case err != nil:
			return nil, err
		case response == nil:
			response = part
		default:
			proto.Merge(response, part)
		}
	}
	return response, refused
}

func (e *Engine) userList(
	ctx context.Context, urgent bool, req *federationv1.GetUserListRequest,
) (response proto.Message, err error) {
	e.await(ctx, userListWait, func(r adhoc.Reader) bool {
		d := r.Determination(mcid.Session(req.GetContext().GetSessionId()))
		return d == nil || d.Evaluated != 0 || !e.attached.Load()
	})
	err = e.Do(ctx, urgent, func(t adhoc.Tx) (err error) {
		response, err = t.UserList(req)
		return err
	})
	return response, err
}

// normalizeForeign checks the criteria in another gateway's request, if it has
// any. That can take a while, so it is done before the writer is asked.
func normalizeForeign(request proto.Message) (err error) {
	var terms **adhocv1.Criteria
	var circles *[]*adhocv1.Area
	switch req := request.(type) {
	case *federationv1.GetUserListRequest:
		terms, circles = &req.Criteria, &req.AskedCircles
	case *federationv1.ModifyCriteriaRequest:
		terms, circles = &req.Criteria, &req.AskedCircles
	case *federationv1.PreviewCriteriaRequest:
		terms, circles = &req.Criteria, &req.AskedCircles
	case *federationv1.NotifyParticipantsRequest:
		if req.Changes != nil {
			terms = &req.Changes.ResultingCriteria
		}
	}
	if terms != nil && *terms != nil {
		*terms, _, err = criteria.Normalize(*terms)
	}
	if err != nil || circles == nil || len(*circles) == 0 {
		return err
	}
	if slices.ContainsFunc(*circles, func(a *adhocv1.Area) bool { return a.GetCircle() == nil }) {
		return refusal.New(refusal.Invalid, "asked_circles has an area that is not a circle")
	}
	asked, _, err := criteria.Normalize(&adhocv1.Criteria{Areas: *circles})
	*circles = asked.GetAreas()
	return err
}
