package access

import (
	"strings"
	"testing"
	"testing/synctest"

	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/gateway/config"
)

func TestEachLaneOfAPartnerHasItsOwnAllowance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // The clock stands still.
		keys := &Keys{config: config.Config{Partners: []config.Partner{
			{ID: "b", Agreement: config.Agreement{RequestsPerSecond: 30}},
			{ID: "c", Agreement: config.Agreement{RequestsPerSecond: 30}},
			{ID: "d", Agreement: config.Agreement{RequestsPerSecond: 30}},
		}}}
		sized := func(n int) proto.Message { return &federationv1.RejoinRequest{SessionId: strings.Repeat("x", n)} }
		var l limits
		for _, test := range []struct {
			name, partner string
			request       proto.Message
			urgent        bool
			want          int
		}{
			{"routine calls", "b", sized(10), false, 30},
			{"urgent calls", "b", sized(10), true, 30},
			{"heartbeats", "b", &federationv1.HeartbeatRequest{}, false, 100},
			{"health checks", "b", &healthpb.HealthCheckRequest{}, false, 100},
			{"calls of 32 KiB", "c", sized(32 << 10), false, 10},
			{"calls that cost more than the whole rate", "d", sized(1 << 20), false, 1},
		} {
			got, isUrgent := 0, func(proto.Message) bool { return test.urgent }
			for got < 1000 && l.allow(keys, Caller{Kind: Partner, Name: test.partner}, test.request, isUrgent) == nil {
				got++
			}
			if got != test.want {
				t.Errorf("%s: %d were let in, want %d", test.name, got, test.want)
			}
		}
	})
}
