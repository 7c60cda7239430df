package federation

import (
	"context"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	pb "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
)

// Register serves FederationService. The function caller says which partner an
// authenticated call comes from.
func Register(s grpc.ServiceRegistrar, inbox Inbox, caller func(context.Context) mcid.System) {
	pb.RegisterFederationServiceServer(s, &server{inbox: inbox, caller: caller})
}

type server struct {
	pb.UnimplementedFederationServiceServer
	inbox  Inbox
	caller func(context.Context) mcid.System
}

func receive[R proto.Message](ctx context.Context, s *server, request proto.Message) (response R, err error) {
	got, err := s.inbox.Receive(ctx, s.caller(ctx), request)
	if err != nil {
		return response, err
	}
	return got.(R), nil
}

func (s *server) GetUserList(ctx context.Context, r *pb.GetUserListRequest) (*pb.GetUserListResponse, error) {
	return receive[*pb.GetUserListResponse](ctx, s, r)
}

func (s *server) ModifyCriteria(ctx context.Context, r *pb.ModifyCriteriaRequest) (*pb.ModifyCriteriaResponse, error) {
	return receive[*pb.ModifyCriteriaResponse](ctx, s, r)
}

func (s *server) RelayRequests(ctx context.Context, r *pb.RelayRequestsRequest) (*pb.RelayRequestsResponse, error) {
	return receive[*pb.RelayRequestsResponse](ctx, s, r)
}

func (s *server) NotifyParticipants(
	ctx context.Context, r *pb.NotifyParticipantsRequest,
) (*pb.NotifyParticipantsResponse, error) {
	return receive[*pb.NotifyParticipantsResponse](ctx, s, r)
}

func (s *server) NotifyRelease(ctx context.Context, r *pb.NotifyReleaseRequest) (*pb.NotifyReleaseResponse, error) {
	return receive[*pb.NotifyReleaseResponse](ctx, s, r)
}

func (s *server) NotifyAddUser(ctx context.Context, r *pb.NotifyAddUserRequest) (*pb.NotifyAddUserResponse, error) {
	return receive[*pb.NotifyAddUserResponse](ctx, s, r)
}

func (s *server) NotifyRemoveUser(
	ctx context.Context, r *pb.NotifyRemoveUserRequest,
) (*pb.NotifyRemoveUserResponse, error) {
	return receive[*pb.NotifyRemoveUserResponse](ctx, s, r)
}

func (s *server) RelayAnswers(ctx context.Context, r *pb.RelayAnswersRequest) (*pb.RelayAnswersResponse, error) {
	return receive[*pb.RelayAnswersResponse](ctx, s, r)
}

func (s *server) Rejoin(ctx context.Context, r *pb.RejoinRequest) (*pb.RejoinResponse, error) {
	return receive[*pb.RejoinResponse](ctx, s, r)
}

func (s *server) RelayAction(ctx context.Context, r *pb.RelayActionRequest) (*pb.RelayActionResponse, error) {
	return receive[*pb.RelayActionResponse](ctx, s, r)
}

func (s *server) RelayOffer(ctx context.Context, r *pb.RelayOfferRequest) (*pb.RelayOfferResponse, error) {
	return receive[*pb.RelayOfferResponse](ctx, s, r)
}

func (s *server) Heartbeat(ctx context.Context, r *pb.HeartbeatRequest) (*pb.HeartbeatResponse, error) {
	return receive[*pb.HeartbeatResponse](ctx, s, r)
}

func (s *server) PreviewCriteria(
	ctx context.Context, r *pb.PreviewCriteriaRequest,
) (*pb.PreviewCriteriaResponse, error) {
	return receive[*pb.PreviewCriteriaResponse](ctx, s, r)
}

func (s *server) GetAgreement(ctx context.Context, r *pb.GetAgreementRequest) (*pb.GetAgreementResponse, error) {
	return receive[*pb.GetAgreementResponse](ctx, s, r)
}
