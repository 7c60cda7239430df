package trusttest

import (
	"context"
	"encoding/hex"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	collectorpb "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
)

func listen(t *testing.T) net.Listener {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	check(t, err)
	t.Cleanup(func() { listener.Close() })
	return listener
}

// collector is an OTLP collector.
type collector struct {
	collectorpb.UnimplementedTraceServiceServer
	url string

	mu sync.Mutex
	// traces has the spans of each trace, as "system: name", and text all that was sent.
	traces map[string][]string
	text   string
}

func collect(t *testing.T) *collector {
	listener, server := listen(t), grpc.NewServer()
	c := &collector{url: "http://" + listener.Addr().String(), traces: map[string][]string{}}
	collectorpb.RegisterTraceServiceServer(server, c)
	var serving sync.WaitGroup
	serving.Go(func() { _ = server.Serve(listener) }) // It ends with Stop.
	t.Cleanup(func() { server.Stop(); serving.Wait() })
	return c
}

func (c *collector) configure(cfg *config.Config) { cfg.Tracing.Endpoint = c.url }

func (c *collector) Export(
	_ context.Context, request *collectorpb.ExportTraceServiceRequest,
) (*collectorpb.ExportTraceServiceResponse, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text += request.String()
	for _, resource := range request.GetResourceSpans() {
		var system string
		for _, attribute := range resource.GetResource().GetAttributes() {
			if attribute.GetKey() == "service.namespace" {
				system = attribute.GetValue().GetStringValue()
			}
		}
		for _, scope := range resource.GetScopeSpans() {
			for _, span := range scope.GetSpans() {
				id, name := hex.EncodeToString(span.GetTraceId()), span.GetName()
				c.traces[id] = append(c.traces[id], system+": "+name[strings.LastIndex(name, "/")+1:])
			}
		}
	}
	return &collectorpb.ExportTraceServiceResponse{}, nil
}

func (c *collector) sent() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.text
}

// await returns the ID of one trace that has all of the spans.
func (c *collector) await(t *testing.T, spans ...string) (found string) {
	t.Helper()
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if found == "" {
			t.Logf("the traces are %q", c.traces)
		}
	}()
	eventually(t, "one trace had "+strings.Join(spans, ", "), func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		for id, has := range c.traces {
			if !slices.ContainsFunc(spans, func(span string) bool { return !slices.Contains(has, span) }) {
				found = id
			}
		}
		return found != ""
	})
	return found
}

// terminate stops the gateway as systemd would.
func (s *system) terminate() {
	s.t.Helper()
	check(s.t, s.gateway.Process.Signal(syscall.SIGTERM))
	eventually(s.t, "the gateway ended", func() bool { return s.gateway.Process.Signal(syscall.Signal(0)) != nil })
}

func TestOneTraceFollowsAChangeAcrossBothGateways(t *testing.T) {
	t.Parallel()
	traces := collect(t)
	a, b := pair(t, spec("a", traces.configure), spec("b", traces.configure))
	a.call(&adhocv1.Setup{Criteria: around(52)})
	a.settle()

	check(t, b.Server.Move(t.Context(), at(user("bob", "b"), 52)))
	traces.await(t, "b: apply verdicts", "b: NotifyAddUser", "a: NotifyAddUser",
		"a: RelayRequests", "b: RelayRequests", "b: deliver to server")

	const id = "0af7651916cd43dd8448eb211c80319d"
	body := `{"request_id": "1", "setup": {"service": "SERVICE_MCPTT", "initiator": "sip:ann@b.example",
		"sdp_offer": "v=0", "invitees": [{"user": "sip:bob@a.example"}]}}`
	b.expect(b.fetch(b.as("server"), http.MethodPost, b.localURL()+"/local/v1/sessions", body,
		"Traceparent", "00-"+id+"-b7ad6b7169203331-01"), 200, "session_id")
	if got := traces.await(t, "b: StartSession", "a: RelayRequests", "a: deliver to server"); got != id {
		t.Errorf("the trace is %s, and not the MC server's", got)
	}
}

func TestNoTraceIsSentUnlessTheConfigAsks(t *testing.T) {
	traces := collect(t)
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", traces.url)
	a, b := pair(t, spec("a"), spec("b"))
	b.awaitJoin("bob", a.call(invitingBob(b)))
	a.terminate() // It would send what it had.
	b.terminate()
	if sent := traces.sent(); sent != "" {
		t.Errorf("the collector got %.300s", sent)
	}
}
