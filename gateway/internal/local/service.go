// Package local serves LocalService: it takes the requests of the system's own
// MC server, and holds the stream on which that server is asked things.
package local

import (
	"cmp"
	"context"
	"log/slog"
	"sync"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/engine"
)

// Service implements LocalService.
type Service struct {
	localv1.UnimplementedLocalServiceServer
	engine *engine.Engine
	log    *slog.Logger

	mu      sync.Mutex
	current *attachment
	rivalry rivalry
}

// New returns the service of an engine.
func New(e *engine.Engine, log *slog.Logger) *Service { return &Service{engine: e, log: log} }

// userRequest is any request that a user makes about a session.
type userRequest interface {
	GetSessionId() string
	GetUser() string
	GetFunctionalAlias() string
}

func actor(req userRequest) adhoc.Actor {
	return adhoc.Actor{User: req.GetUser(), Alias: req.GetFunctionalAlias()}
}

// StartSession implements LocalService.
func (s *Service) StartSession(
	ctx context.Context, req *localv1.StartSessionRequest,
) (*localv1.StartSessionResponse, error) {
	started, err := s.engine.Start(ctx, adhoc.Start{RequestID: req.GetRequestId(), Setup: req.GetSetup()})
	if err != nil {
		return nil, err
	}
	d := started.Session.Description.Message
	return &localv1.StartSessionResponse{
		SessionId: d.GetSessionId(), GroupId: d.GetGroupId(), PreconfiguredGroupId: d.GetPreconfiguredGroupId(),
		ResultingCriteria: started.Criteria, Refused: started.Refused,
		AreaWarnings: started.Warnings, Warnings: started.Slips,
	}, nil
}

// StartAlert implements LocalService.
func (s *Service) StartAlert(ctx context.Context, req *localv1.StartAlertRequest) (*localv1.StartAlertResponse, error) {
	started, err := s.engine.Start(ctx, adhoc.Start{RequestID: req.GetRequestId(), Alert: true, Setup: &adhocv1.Setup{
		Service: req.GetService(), Initiator: req.GetInitiator(), FunctionalAlias: req.GetFunctionalAlias(),
		Criteria: cmp.Or(req.GetCriteria(), &adhocv1.Criteria{}), Location: req.GetLocation(),
		CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY,
	}})
	if err != nil {
		return nil, err
	}
	d := started.Session.Description.Message
	return &localv1.StartAlertResponse{
		SessionId: d.GetSessionId(), GroupId: d.GetGroupId(), ResultingCriteria: started.Criteria,
		AreaWarnings: started.Warnings, Warnings: started.Slips,
	}, nil
}

// ModifyParticipants implements LocalService.
func (s *Service) ModifyParticipants(
	ctx context.Context, req *localv1.ModifyParticipantsRequest,
) (*localv1.ModifyParticipantsResponse, error) {
	c, err := s.engine.ModifyParticipants(ctx, req.GetSessionId(), actor(req), req.GetAdd(), req.GetRemove())
	return &localv1.ModifyParticipantsResponse{Result: c.Result, Refused: c.Refused, Pending: c.Pending}, err
}

// ModifyCriteria implements LocalService.
func (s *Service) ModifyCriteria(
	ctx context.Context, req *localv1.ModifyCriteriaRequest,
) (*localv1.ModifyCriteriaResponse, error) {
	m, err := s.engine.ModifyCriteria(ctx, req.GetSessionId(), actor(req), req.GetCriteria())
	return &localv1.ModifyCriteriaResponse{
		CriteriaVersion: m.Version, ResultingCriteria: m.Criteria, Results: m.Results,
		AreaWarnings: m.Warnings, Warnings: m.Slips,
	}, err
}

// LeaveSession implements LocalService.
func (s *Service) LeaveSession(
	ctx context.Context, req *localv1.LeaveSessionRequest,
) (*localv1.LeaveSessionResponse, error) {
	response := &localv1.LeaveSessionResponse{}
	return response, s.engine.Do(ctx, s.engine.Urgent(req.GetSessionId()), func(t adhoc.Tx) (err error) {
		response.Generation, err = t.Leave(req.GetSessionId(), req.GetUser())
		return err
	})
}

// RejoinSession implements LocalService.
func (s *Service) RejoinSession(
	ctx context.Context, req *localv1.RejoinSessionRequest,
) (*localv1.RejoinSessionResponse, error) {
	return s.engine.Rejoin(ctx, req)
}

// ChangeOffer implements LocalService.
func (s *Service) ChangeOffer(ctx context.Context, req *localv1.ChangeOfferRequest) (*localv1.ChangeOfferResponse, error) {
	return s.engine.ChangeOffer(ctx, req)
}

// AnswerQuestion implements LocalService.
func (s *Service) AnswerQuestion(ctx context.Context, req *localv1.AnswerQuestionRequest) (*localv1.AnswerQuestionResponse, error) {
	s.heard()
	return &localv1.AnswerQuestionResponse{}, s.engine.Questions.Answer(ctx, req)
}

// DescribeSession implements LocalService.
func (s *Service) DescribeSession(_ context.Context, req *localv1.DescribeSessionRequest) (*localv1.DescribeSessionResponse, error) {
	return s.engine.Read().Describe(req)
}

// ReleaseSession implements LocalService.
func (s *Service) ReleaseSession(
	ctx context.Context, req *localv1.ReleaseSessionRequest,
) (*localv1.ReleaseSessionResponse, error) {
	generation, err := s.release(ctx, req, false)
	return &localv1.ReleaseSessionResponse{Generation: generation}, err
}

// CancelAlert implements LocalService.
func (s *Service) CancelAlert(
	ctx context.Context, req *localv1.CancelAlertRequest,
) (*localv1.CancelAlertResponse, error) {
	generation, err := s.release(ctx, req, true)
	return &localv1.CancelAlertResponse{Generation: generation}, err
}

func (s *Service) release(ctx context.Context, req userRequest, alert bool) (generation uint64, err error) {
	session, err := s.engine.Read().Find(req.GetSessionId())
	if err == nil {
		err = adhoc.CheckKind(session, alert)
	}
	if err != nil {
		return 0, err
	}
	return s.engine.Release(ctx, req.GetSessionId(), actor(req))
}

// ReportActivity implements LocalService.
func (s *Service) ReportActivity(
	ctx context.Context, req *localv1.ReportActivityRequest,
) (*localv1.ReportActivityResponse, error) {
	s.heard()
	return &localv1.ReportActivityResponse{}, s.engine.Do(ctx, false, func(t adhoc.Tx) error {
		return t.Activity(req.GetSessionId())
	})
}
