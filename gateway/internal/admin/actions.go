package admin

import (
	"context"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

func operator(ctx context.Context) adhoc.Actor {
	return adhoc.Actor{Operator: access.CallerOf(ctx).Name}
}

// PreviewCriteria implements AdminService.
func (s *Service) PreviewCriteria(
	ctx context.Context, req *adminv1.PreviewCriteriaRequest,
) (*adminv1.PreviewCriteriaResponse, error) {
	return s.engine.Preview(ctx, req)
}

// StartSession implements AdminService.
func (s *Service) StartSession(
	ctx context.Context, req *adminv1.StartSessionRequest,
) (*adminv1.StartSessionResponse, error) {
	started, err := s.engine.Start(ctx,
		adhoc.Start{RequestID: req.GetRequestId(), Setup: req.GetSetup(), Operator: operator(ctx).Operator})
	if err != nil {
		return nil, err
	}
	return &adminv1.StartSessionResponse{
		Session: s.session(s.engine.Read(), started.Session), Refused: started.Refused,
		AreaWarnings: started.Warnings, Warnings: started.Slips,
	}, nil
}

// ModifyParticipants implements AdminService.
func (s *Service) ModifyParticipants(
	ctx context.Context, req *adminv1.ModifyParticipantsRequest,
) (*adminv1.ModifyParticipantsResponse, error) {
	c, err := s.engine.ModifyParticipants(ctx, req.GetSessionId(), operator(ctx), req.GetAdd(), req.GetRemove())
	return &adminv1.ModifyParticipantsResponse{Result: c.Result, Refused: c.Refused, Pending: c.Pending}, err
}

// ModifyCriteria implements AdminService.
func (s *Service) ModifyCriteria(
	ctx context.Context, req *adminv1.ModifyCriteriaRequest,
) (*adminv1.ModifyCriteriaResponse, error) {
	m, err := s.engine.ModifyCriteria(ctx, req.GetSessionId(), operator(ctx), req.GetCriteria())
	return &adminv1.ModifyCriteriaResponse{
		CriteriaVersion: m.Version, ResultingCriteria: m.Criteria, Results: m.Results,
		AreaWarnings: m.Warnings, Warnings: m.Slips,
	}, err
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
