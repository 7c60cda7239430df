package demo

import (
	"cmp"
	"context"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

// grpcServers speak LocalService, and leave the decisions to their gateways.
type grpcServers struct {
	*demo
	session string
}

func grpcSystem(system mcid.System) rig.Spec {
	// Leaving an area normally takes 5 s, which the story would spend waiting.
	return rig.Spec{ID: system, Users: castOf(system), Configure: func(c *config.Config) {
		c.Policy.ExitDelay, c.Partners[0].Agreement.AcceptPreviews = 0, true
	}}
}

func (*grpcServers) diagram() string {
	return "  users - west server = west gateway ===== east gateway = east server - users"
}

func (s *grpcServers) call(ctx context.Context, roles ...string) error {
	client := s.west.Server.Client()
	if s.session != "" {
		_, err := client.ModifyCriteria(ctx, &localv1.ModifyCriteriaRequest{SessionId: s.session, User: dispatcher, Criteria: inFloodZone(roles...)})
		return err
	}
	started, err := client.StartSession(ctx, &localv1.StartSessionRequest{Setup: &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCDATA, Initiator: dispatcher, Criteria: inFloodZone(roles...), SdpOffer: "v=0",
	}})
	s.session = started.GetSessionId()
	return err
}

func (s *grpcServers) drive(ctx context.Context, name string, to place) error {
	return s.east.Server.Move(ctx, fix(id(name, east), to))
}

func (s *grpcServers) remove(ctx context.Context, name string) error {
	_, err := s.west.Server.Client().ModifyParticipants(ctx, &localv1.ModifyParticipantsRequest{
		SessionId: s.session, User: dispatcher, Remove: []*adhocv1.Removal{{User: id(name, west)}},
	})
	return err
}

func (s *grpcServers) release(ctx context.Context) error {
	_, err := s.west.Server.Client().ReleaseSession(ctx, &localv1.ReleaseSessionRequest{SessionId: s.session, User: dispatcher})
	return err
}

func (s *grpcServers) joined() (all, known []string) {
	all = append(s.west.Server.Joined(s.session), s.east.Server.Joined(s.session)...)
	return all, all
}

func (*grpcServers) legend() string {
	return `Every message below is taken from the gateways' own event logs. The middle column names the 3GPP
specification and clause that describes the step, or has a dash if none does. TS 23.282 is the one
for mission-critical data (MCData), and so for this call.`
}

func (*grpcServers) row(e *adminv1.Event) row {
	return row{clause: cmp.Or(e.GetClause(), "-"), message: inWords(e)}
}
