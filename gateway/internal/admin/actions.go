package admin

import (
	"cmp"
	"context"
	"fmt"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/slips"
)

func operator(ctx context.Context) adhoc.Actor {
	return adhoc.Actor{Operator: access.CallerOf(ctx).Name}
}

// veil takes out of warnings what the caller may not learn of positions.
func veil(ctx context.Context, warnings []string) {
	if access.CallerOf(ctx).Blind {
		slips.WithoutDistances(warnings)
	}
}

// PreviewCriteria implements AdminService.
func (s *Service) PreviewCriteria(
	ctx context.Context, req *adminv1.PreviewCriteriaRequest,
) (*adminv1.PreviewCriteriaResponse, error) {
	if err := complete("initiator", &req.Initiator, []roll{s.ownUsers}); err != nil {
		return nil, err
	}
	preview, err := s.engine.Preview(ctx, req)
	veil(ctx, preview.GetWarnings())
	return preview, err
}

// StartSession implements AdminService.
func (s *Service) StartSession(
	ctx context.Context, req *adminv1.StartSessionRequest,
) (*adminv1.StartSessionResponse, error) {
	if err := s.completeSetup(req.GetSetup()); err != nil {
		return nil, err
	}
	started, err := s.engine.Start(ctx,
		adhoc.Start{RequestID: req.GetRequestId(), Setup: req.GetSetup(), Operator: operator(ctx).Operator, Title: req.GetTitle()})
	if err != nil {
		return nil, err
	}
	veil(ctx, started.Slips)
	return &adminv1.StartSessionResponse{
		Session: s.session(s.engine.Read(), started.Session), Refused: started.Refused,
		AreaWarnings: started.Warnings, Warnings: started.Slips,
	}, nil
}

func (s *Service) completeSetup(setup *adhocv1.Setup) error {
	if setup == nil {
		return nil
	}
	err, rolls := complete("initiator", &setup.Initiator, []roll{s.ownUsers}), s.everywhere(s.engine.Read())
	for i, invitee := range setup.GetInvitees() {
		err = cmp.Or(err, complete(fmt.Sprintf("invitees[%d]", i), &invitee.User, rolls))
	}
	for i := range setup.GetMustAcknowledge() {
		err = cmp.Or(err, complete(fmt.Sprintf("must_acknowledge[%d]", i), &setup.MustAcknowledge[i], rolls))
	}
	return err
}

// ModifyParticipants implements AdminService.
func (s *Service) ModifyParticipants(
	ctx context.Context, req *adminv1.ModifyParticipantsRequest,
) (*adminv1.ModifyParticipantsResponse, error) {
	r := s.engine.Read()
	session, err := r.Find(req.GetSessionId())
	if err != nil {
		return nil, err
	}
	listed := participantsOf(r, session.ID)
	for i, invitee := range req.GetAdd() {
		err = cmp.Or(err, complete(fmt.Sprintf("add[%d]", i), &invitee.User, []roll{listed, s.ownUsers}))
	}
	for i, removal := range req.GetRemove() {
		err = cmp.Or(err, complete(fmt.Sprintf("remove[%d]", i), &removal.User, []roll{listed}, []roll{s.ownUsers}))
	}
	if err != nil {
		return nil, err
	}
	c, err := s.engine.ModifyParticipants(ctx, req.GetSessionId(), operator(ctx), req.GetAdd(), req.GetRemove())
	return &adminv1.ModifyParticipantsResponse{Result: c.Result, Refused: c.Refused, Pending: c.Pending}, err
}

// ModifyCriteria implements AdminService.
func (s *Service) ModifyCriteria(
	ctx context.Context, req *adminv1.ModifyCriteriaRequest,
) (*adminv1.ModifyCriteriaResponse, error) {
	m, err := s.engine.ModifyCriteria(ctx, req.GetSessionId(), operator(ctx), req.GetCriteria())
	veil(ctx, m.Slips)
	return &adminv1.ModifyCriteriaResponse{
		CriteriaVersion: m.Version, ResultingCriteria: m.Criteria, Results: m.Results,
		AreaWarnings: m.Warnings, Warnings: m.Slips,
	}, err
}

// SetTitle implements AdminService.
func (s *Service) SetTitle(ctx context.Context, req *adminv1.SetTitleRequest) (*adminv1.SetTitleResponse, error) {
	return &adminv1.SetTitleResponse{}, s.engine.Do(ctx, false, func(t adhoc.Tx) error { return t.SetTitle(req.GetSessionId(), req.GetTitle()) })
}

// ReleaseSession implements AdminService.
func (s *Service) ReleaseSession(
	ctx context.Context, req *adminv1.ReleaseSessionRequest,
) (*adminv1.ReleaseSessionResponse, error) {
	_, err := s.engine.Release(ctx, req.GetSessionId(), operator(ctx))
	return &adminv1.ReleaseSessionResponse{}, err
}

// Recover implements AdminService.
func (s *Service) Recover(ctx context.Context, req *adminv1.RecoverRequest) (*adminv1.RecoverResponse, error) {
	return &adminv1.RecoverResponse{}, s.engine.Recover(ctx, operator(ctx).Operator, req.GetForce())
}
