package local

import (
	"context"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// FindUsers implements LocalService.
func (s *Service) FindUsers(ctx context.Context, req *localv1.FindUsersRequest) (*localv1.FindUsersResponse, error) {
	return s.engine.FindUsers(ctx, req)
}

// StopFinding implements LocalService.
func (s *Service) StopFinding(ctx context.Context, req *localv1.StopFindingRequest) (*localv1.StopFindingResponse, error) {
	return &localv1.StopFindingResponse{}, s.engine.Do(ctx, s.urgentGroup(req.GetGroupId()), func(t adhoc.Tx) error {
		return t.StopFinding(req.GetGroupId())
	})
}

// InviteUsers implements LocalService.
func (s *Service) InviteUsers(ctx context.Context, req *localv1.InviteUsersRequest) (*localv1.InviteUsersResponse, error) {
	return s.engine.InviteUsers(ctx, req)
}

// EndLegs implements LocalService.
func (s *Service) EndLegs(ctx context.Context, req *localv1.EndLegsRequest) (*localv1.EndLegsResponse, error) {
	return &localv1.EndLegsResponse{}, s.engine.Do(ctx, s.urgentGroup(req.GetGroupId()), func(t adhoc.Tx) error {
		return t.EndLegs(req)
	})
}

// ReportParticipants implements LocalService.
func (s *Service) ReportParticipants(
	ctx context.Context, req *localv1.ReportParticipantsRequest,
) (*localv1.ReportParticipantsResponse, error) {
	response := &localv1.ReportParticipantsResponse{}
	return response, s.engine.Do(ctx, false, func(t adhoc.Tx) (err error) {
		response.Refused, err = t.ReportParticipants(req.GetGroupId(), req.GetUsers())
		return err
	})
}

func (s *Service) urgentGroup(text string) bool {
	group, _ := mcid.Parse(text) // The procedure refuses what is no ID.
	for session := range s.engine.Store.View().Group(group) {
		if session.Urgent() {
			return true
		}
	}
	return false
}

// reconcileLegs ends the legs that the server no longer has, and returns the word
// that those have ended which only the server has.
func (a *attachment) reconcileLegs(ctx context.Context, legs []*localv1.HeldLeg) (ended []*localv1.Delivery, err error) {
	type key struct {
		group, user mcid.ID
		leg         string
	}
	r, held := a.Read(), map[key]bool{}
	for _, leg := range legs {
		group, _ := mcid.Parse(leg.GetGroupId()) // What is no ID names no leg of ours.
		user, _ := mcid.Parse(leg.GetUser())
		held[key{group, user, leg.GetLegId()}] = true
		if outcome := r.HeldLeg(group, user, leg.GetLegId()); outcome != nil {
			ended = append(ended, &localv1.Delivery{GroupId: leg.GetGroupId(), Legs: []*localv1.LegOutcome{outcome}})
		}
	}
	for session := range r.LiveSessions(r.Self) {
		if !r.ServerDecides(session) || session.Description.Message.GetAlert() {
			continue
		}
		if err := a.Apply(ctx, session.ID, func(t adhoc.Tx, id mcid.Session) {
			t.AttachLegs(id, func(group, user mcid.ID, leg string) bool { return held[key{group, user, leg}] })
		}); err != nil {
			return nil, err
		}
	}
	return ended, nil
}
