package trusttest

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/structpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

func wantRefusal(t *testing.T, err error, reason refusal.Reason, text string) {
	t.Helper()
	if !refusal.Is(err, reason) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %.300v, want %s with %q", err, reason, text)
	}
}

func wantCode(t *testing.T, err error, code codes.Code, text string) {
	t.Helper()
	if status.Code(err) != code || !strings.Contains(err.Error(), text) {
		t.Errorf("got %.300v, want %s with %q", err, code, text)
	}
}

// partnerClient calls the system as another's gateway would.
func (s *system) partnerClient(from *system) federationv1.FederationServiceClient {
	return federationv1.NewFederationServiceClient(s.dial(s.config.Federation.Listen, from.as("gateway")))
}

func TestABodyOrMessageOverTheLimitIsRefused(t *testing.T) {
	t.Parallel()
	const limit = 64 << 10
	a, b := pair(t, spec("a", func(c *config.Config) { c.Limits.MessageBytes = limit }), spec("b"))
	padded := func(size int) string { return "{" + strings.Repeat(" ", size-2) + "}" }
	for url, who := range map[string]caller{
		a.adminURL() + "/v1/users:import":    a.operator(),
		a.localURL() + "/local/v1/positions": a.as("server"),
	} {
		a.expect(a.fetch(who, http.MethodPost, url, padded(limit)), 200, "")
		a.expect(a.fetch(who, http.MethodPost, url, padded(limit+1)), 413, "limits.message_bytes")

		// This body does not say how long it is.
		response, err := a.open(who, http.MethodPost, url, io.MultiReader(strings.NewReader(padded(limit+1))))
		check(t, err)
		response.Body.Close()
		a.expect(reply{code: response.StatusCode}, 413, "")
	}

	local := localv1.NewLocalServiceClient(a.dial(a.config.Local.Listen, a.as("server")))
	large := []*adhocv1.Position{{User: padded(limit)}}
	_, err := local.UpdatePositions(t.Context(), &localv1.UpdatePositionsRequest{Positions: large})
	wantCode(t, err, codes.ResourceExhausted, "65536")
	stream, err := local.StreamPositions(t.Context())
	check(t, err)
	_ = stream.Send(&localv1.StreamPositionsRequest{Positions: large}) // Recv has the cause of a failure.
	_, err = stream.Recv()
	wantCode(t, err, codes.ResourceExhausted, "65536")

	_, err = a.partnerClient(b).Rejoin(t.Context(), &federationv1.RejoinRequest{SessionId: padded(4 << 20)})
	wantCode(t, err, codes.ResourceExhausted, "4194304")
	a.expect(a.fetch(a.operator(), http.MethodGet, a.adminURL()+"/v1/status", "", "X-Pad", padded(80<<10)), 431, "")
}

func TestListsAndFieldsAreTakenUpToTheirLimits(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a", func(c *config.Config) { c.Policy.MaxParticipants = 20_000 }))[0]
	check(t, a.Detach()) // Nobody need answer.
	type request = adminv1.StartSessionRequest
	for name, test := range map[string]struct {
		limit int
		fill  func(r *request, n int)
	}{
		"request_id": {128, func(r *request, n int) { r.RequestId = strings.Repeat("x", n) }},
		"priority":   {255, func(r *request, n int) { r.Setup.Priority = int32(n) }},
		"sdp_offer":  {64 << 10, func(r *request, n int) { r.Setup.SdpOffer = strings.Repeat("x", n) }},
		"key_material": {64 << 10, func(r *request, n int) {
			r.Setup.Encrypted, r.Setup.Invitees[0].KeyMaterial = true, make([]byte, n)
		}},
		"an ID": {255, func(r *request, n int) {
			r.Setup.Invitees[0].User = user(strings.Repeat("x", n-len(user("", "a"))), "a")
		}},
		"invitees": {10_000, func(r *request, n int) {
			for i := range n - 1 {
				r.Setup.Invitees = append(r.Setup.Invitees, &adhocv1.Invitee{User: user(fmt.Sprint("u", i), "a")})
			}
		}},
	} {
		try := func(n int) error {
			r := &request{Setup: a.by(invitingBob(a))}
			test.fill(r, n)
			_, err := a.Admin.StartSession(t.Context(), r)
			return err
		}
		if err := try(test.limit); err != nil {
			t.Errorf("%s at the limit: %.300v", name, err)
		}
		if err := try(test.limit + 1); refusal.From(err) == nil || !strings.Contains(err.Error(), fmt.Sprint(test.limit)) {
			t.Errorf("%s over the limit: got %.300v, want a refusal that names it", name, err)
		}
	}
}

func TestDeepNestingIsRefused(t *testing.T) {
	t.Parallel()
	a, b := pair(t, spec("a"), spec("b"))
	for depth, why := range map[int]string{200: "recursion depth", 100_000: "depth"} {
		body := `{"criteria": {"areas": [{"geojson": ` + strings.Repeat("[", depth) + strings.Repeat("]", depth) + `}]}}`
		a.expect(a.fetch(a.operator(), http.MethodPost, a.adminURL()+"/v1/criteria:preview", body), 400, why)
	}

	// Each collection is at least four messages deep.
	for collections, why := range map[int]string{1000: "no polygon", 2600: "recursion depth"} {
		nested := structpb.NewNullValue()
		for range collections {
			nested = structpb.NewStructValue(&structpb.Struct{Fields: map[string]*structpb.Value{
				"type":       structpb.NewStringValue("GeometryCollection"),
				"geometries": structpb.NewListValue(&structpb.ListValue{Values: []*structpb.Value{nested}}),
			}})
		}
		_, err := a.partnerClient(b).GetUserList(t.Context(), &federationv1.GetUserListRequest{
			Criteria: &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Geojson{Geojson: nested}}}},
		})
		if !strings.Contains(fmt.Sprint(err), why) {
			t.Errorf("%d collections: got %.300v, want %q", collections, err, why)
		}
	}
	b.settle()
}

func TestSessionsAreLimitedForOurselvesAndForEachPartner(t *testing.T) {
	t.Parallel()
	a, b := pair(t,
		spec("a", func(c *config.Config) { c.Limits.Sessions = 2 }),
		spec("b", func(c *config.Config) { c.Partners[0].Agreement.MaxSessions = 1 }))
	first := a.call(invitingBob(b))
	b.awaitJoin("bob", first)
	second := a.call(invitingBob(b))
	_, err := a.Admin.StartSession(t.Context(), &adminv1.StartSessionRequest{Setup: a.by(invitingBob(a))})
	wantRefusal(t, err, refusal.LimitExceeded, "2")
	eventually(t, "b refused the second session", func() bool { return b.calls("RelayRequests", "ResourceExhausted") > 0 })
	if b.holds("bob", second) {
		t.Error("b took a session over the quota")
	}

	_, err = a.Admin.ReleaseSession(t.Context(), &adminv1.ReleaseSessionRequest{SessionId: first})
	check(t, err)
	b.awaitJoin("bob", second)
}

func TestStreamsAreLimitedForEachCaller(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a", func(c *config.Config) { c.Limits.Streams = 1 }))[0]
	watch, viewer := a.adminURL()+"/v1/events:watch", caller{token: a.ViewerToken}
	first, err := a.open(viewer, http.MethodGet, watch, nil)
	check(t, err)
	a.expect(a.fetch(viewer, http.MethodGet, watch, ""), 429, "may have 1 streams open")
	a.stream(a.operator(), http.MethodGet, watch)

	first.Body.Close()
	eventually(t, "the stream's place was free again", func() bool {
		next, err := a.open(viewer, http.MethodGet, watch, nil)
		check(t, err)
		defer next.Body.Close()
		return next.StatusCode == http.StatusOK
	})
}

func TestEachAdminHasARateOfItsOwn(t *testing.T) {
	t.Parallel()
	a := start(t, spec("a"))[0]
	a.config.Limits.AdminRequestsPerSecond = 1
	a.reload()
	var last reply
	eventually(t, "the viewer was refused", func() bool {
		last = a.fetch(caller{token: a.ViewerToken}, http.MethodGet, a.adminURL()+"/v1/sessions", "")
		return last.code != http.StatusOK
	})
	a.expect(last, 429, "slow down")
	a.expect(a.fetch(a.operator(), http.MethodGet, a.adminURL()+"/v1/sessions", ""), 200, "")
}

func TestEmergenciesAndHeartbeatsGetThroughAPartnersFlood(t *testing.T) {
	t.Parallel()
	systems := start(t,
		spec("a", func(c *config.Config) { c.Partners[0].Agreement.RequestsPerSecond = 20 }), spec("b"), spec("c"))
	a, b, c := systems[0], systems[1], systems[2]
	ctx, stop := context.WithCancel(t.Context())
	var flood sync.WaitGroup
	defer flood.Wait()
	defer stop()
	client := a.partnerClient(b)
	for range 8 {
		flood.Go(func() {
			for i := 0; i < 1_000_000 && ctx.Err() == nil; i++ {
				_, _ = client.GetAgreement(ctx, &federationv1.GetAgreementRequest{}) // The gateway counts the outcomes.
			}
		})
	}
	eventually(t, "the flood was refused", func() bool { return a.calls("GetAgreement", "ResourceExhausted") > 100 })

	emergency := func() *adhocv1.Setup {
		return &adhocv1.Setup{Criteria: medics(), CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY}
	}
	a.awaitJoin("bob", b.call(emergency()))
	b.awaitJoin("bob", a.call(emergency()))
	a.awaitJoin("bob", c.call(invitingBob(a)))
	beats := a.calls("Heartbeat", "OK")
	eventually(t, "more heartbeats came", func() bool { return a.calls("Heartbeat", "OK") > beats+4 })
	for series := range a.metrics() {
		if strings.Contains(series, "ResourceExhausted") && !strings.Contains(series, "GetAgreement") {
			t.Errorf("more than the flood was refused: %s", series)
		}
	}
	refused := a.calls("GetAgreement", "ResourceExhausted")
	if n := len(a.records("audit.log", "over its rate")); n == 0 || float64(n) > refused/2 {
		t.Errorf("the audit log has %d records of the flood, want a few", n)
	}

	// What is refused for its rate is late, and not lost.
	routine := b.call(&adhocv1.Setup{Criteria: medics()})
	eventually(t, "the routine session was refused or got through", func() bool {
		return a.calls("GetUserList", "ResourceExhausted") > 0 || a.holds("bob", routine)
	})
	stop()
	a.awaitJoin("bob", routine)
}
