package adhoc

import (
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// epochBearer is any message between gateways that carries an epoch.
type epochBearer interface {
	GetEpoch() *adhocv1.Epoch
}

// Receive takes one request from another gateway, and returns the response.
// Criteria in it have been normalised. Three responses take more than one command,
// and are nil: [Tx.UserList] makes that to GetUserList, RelayAction is only checked
// here, and then carried out like a request of our own users, and RelayOffer is for
// the MC server to answer.
func (t Tx) Receive(from mcid.System, request proto.Message) (proto.Message, error) {
	if bearer, ok := request.(epochBearer); ok {
		if err := t.hear(from, bearer.GetEpoch(), false); err != nil {
			return nil, err
		}
	}
	epoch := t.Reader().Epoch()
	switch req := request.(type) {
	// From a session's primary.
	case *federationv1.GetUserListRequest:
		if req.GetCriteria() == nil {
			return nil, refusal.New(refusal.CannotDetermineParticipants, "criteria are missing")
		}
		return nil, t.takeCriteria(from, req, eventGetUserList)
	case *federationv1.ModifyCriteriaRequest:
		return &federationv1.ModifyCriteriaResponse{Epoch: epoch}, t.takeCriteria(from, req, eventModifyCriteria)
	case *federationv1.RelayRequestsRequest:
		answers, err := t.relayRequests(from, req)
		return &federationv1.RelayRequestsResponse{Epoch: epoch, Answers: answers}, err
	case *federationv1.NotifyParticipantsRequest:
		return &federationv1.NotifyParticipantsResponse{Epoch: epoch}, t.takeParticipants(from, req)
	case *federationv1.NotifyReleaseRequest:
		return &federationv1.NotifyReleaseResponse{Epoch: epoch}, t.notifyRelease(from, req)

	// From a partner.
	case *federationv1.NotifyAddUserRequest:
		receipt, err := t.notifyUser(from, req.GetNotification(), true)
		return &federationv1.NotifyAddUserResponse{Epoch: epoch, Receipt: receipt}, err
	case *federationv1.NotifyRemoveUserRequest:
		receipt, err := t.notifyUser(from, req.GetNotification(), false)
		return &federationv1.NotifyRemoveUserResponse{Epoch: epoch, Receipt: receipt}, err
	case *federationv1.RelayAnswersRequest:
		return &federationv1.RelayAnswersResponse{Epoch: epoch}, t.relayAnswers(from, req)
	case *federationv1.RejoinRequest:
		return &federationv1.RejoinResponse{Epoch: epoch}, t.relayRejoin(from, req)
	case *federationv1.RelayActionRequest:
		_, err := t.findShared(from, req.GetSessionId())
		return nil, err

	// From either.
	case *federationv1.RelayOfferRequest:
		return nil, nil
	case *federationv1.HeartbeatRequest:
		mark := []byte(t.Peer(from).Mark)
		return &federationv1.HeartbeatResponse{Epoch: epoch, YourMark: mark, Ended: t.heartbeat(from, req)}, nil
	}
	return nil, refusal.New(refusal.NotSupported, "%s is not a procedure", proto.MessageName(request))
}

// Split cuts a long request into some that amount to the same, so that other
// commands can get between them; merged, their responses are its response.
func Split(request proto.Message) ([]proto.Message, error) {
	if err := checkLists(request); err != nil {
		return nil, err
	}
	var pieces []proto.Message
	switch req := request.(type) {
	case *federationv1.RelayRequestsRequest:
		if len(req.GetRequests()) <= piece {
			break
		}
		for some := range slices.Chunk(req.GetRequests(), piece) {
			pieces = append(pieces, &federationv1.RelayRequestsRequest{
				Epoch: req.GetEpoch(), Context: req.GetContext(), Requests: some,
			})
		}
	case *federationv1.RelayAnswersRequest:
		if len(req.GetAnswers()) <= piece {
			break
		}
		for some := range slices.Chunk(req.GetAnswers(), piece) {
			pieces = append(pieces, &federationv1.RelayAnswersRequest{
				Epoch: req.GetEpoch(), SessionId: req.GetSessionId(), Answers: some,
			})
		}
	}
	if pieces == nil {
		pieces = append(pieces, request)
	}
	return pieces, nil
}

// Urgent reports whether a request from another gateway is about an urgent session.
func (r Reader) Urgent(request proto.Message) bool {
	var id string
	switch req := request.(type) {
	case interface{ GetContext() *federationv1.Context }:
		if d := req.GetContext().GetDescription(); d != nil {
			return store.IsUrgent(d.GetCallType())
		}
		id = req.GetContext().GetSessionId()
	case interface {
		GetNotification() *federationv1.Notification
	}:
		id = req.GetNotification().GetSessionId()
	case interface{ GetSessionId() string }:
		id = req.GetSessionId()
	}
	row, err := r.Find(id)
	return err == nil && row.Urgent()
}
