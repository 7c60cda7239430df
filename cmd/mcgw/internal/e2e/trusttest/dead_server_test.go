package trusttest

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
)

// restServer is an MC server on HTTP/1.1 that a test plays by hand. On the wire, one that does
// nothing is a frozen process, and one that only reads is a proxy with nothing behind it.
type restServer struct {
	*system
	socket *net.TCPConn
	lines  *bufio.Scanner
}

// hold opens an endless response over HTTP/1.1, and returns it with its socket.
func (s *system) hold(c caller, method, url string) (*http.Response, *net.TCPConn) {
	s.t.Helper()
	var socket net.Conn
	transport := &http.Transport{
		TLSClientConfig: s.tlsFor(c),
		DialContext: func(ctx context.Context, network, address string) (_ net.Conn, err error) {
			socket, err = (&net.Dialer{KeepAlive: -1}).DialContext(ctx, network, address)
			return socket, err
		},
	}
	ctx, cancel := context.WithTimeout(s.t.Context(), 2*time.Minute)
	s.t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, method, url, nil)
	check(s.t, err)
	request.Header.Set("Authorization", "Bearer "+c.token)
	response, err := transport.RoundTrip(request)
	check(s.t, err)
	if response.StatusCode != http.StatusOK || response.ProtoMajor != 1 {
		s.t.Fatalf("%s: %s %s", url, response.Proto, response.Status)
	}
	return response, socket.(*net.TCPConn)
}

// attachOverREST takes the place of the simulated server, with bob in the area.
func (s *system) attachOverREST() *restServer {
	s.t.Helper()
	check(s.t, s.Detach())
	response, socket := s.hold(s.as("server"), http.MethodPost, s.localURL()+"/local/v1/attach")
	s.t.Cleanup(func() { response.Body.Close() })
	r := &restServer{s, socket, bufio.NewScanner(response.Body)}
	id := r.read().GetAttachmentId()
	r.locate("bob")
	r.post("attach:complete", `{"attachment_id": %q}`, id)
	return r
}

func (r *restServer) read() *localv1.AttachResponse {
	r.t.Helper()
	if !r.lines.Scan() {
		r.t.Fatalf("the stream has ended: %v", r.lines.Err())
	}
	var line struct{ Result json.RawMessage }
	check(r.t, json.Unmarshal(r.lines.Bytes(), &line))
	message := &localv1.AttachResponse{}
	check(r.t, protojson.Unmarshal(line.Result, message))
	return message
}

// readUntil reads heartbeats, and fails if anybody is told to leave meanwhile.
func (r *restServer) readUntil(done func(requests []*localv1.Request) bool) {
	r.t.Helper()
	for {
		var requests []*localv1.Request
		for _, d := range r.read().GetDeliveries() {
			requests = append(requests, d.GetRequests()...)
		}
		for _, request := range requests {
			if request.GetKind() == adhocv1.RequestKind_REQUEST_KIND_LEAVE {
				r.t.Fatalf("somebody is taken out: %v", request)
			}
		}
		if done(requests) {
			return
		}
	}
}

// readFor lets a time pass in which a timer of the gateway's would run out.
func (r *restServer) readFor(d time.Duration) {
	end := time.Now().Add(d)
	r.readUntil(func([]*localv1.Request) bool { return time.Now().After(end) })
}

// accept accepts every request, up to one for the named user.
func (r *restServer) accept(name string) {
	r.t.Helper()
	r.readUntil(func(requests []*localv1.Request) (found bool) {
		for _, request := range requests {
			r.post("answers", `{"answers": [{"request_id": %q, "outcome": "OUTCOME_ACCEPTED"}]}`, request.GetRequestId())
			found = found || request.GetUser() == user(name, r.ID)
		}
		return found
	})
}

func (r *restServer) post(route, format string, args ...any) {
	r.t.Helper()
	r.expect(r.fetch(r.as("server"), http.MethodPost, r.localURL()+"/local/v1/"+route, fmt.Sprintf(format, args...)), 200, "")
}

func (r *restServer) locate(name string) {
	r.post("positions", `{"positions": [{"user": %q, "latitude": 47.6, "longitude": 7.59}]}`, user(name, r.ID))
}

// start has ann call from her own client, so that the server is asked to admit her.
func (r *restServer) start() (session string) {
	request := &localv1.StartSessionRequest{RequestId: "1", Setup: r.by(inTheArea())}
	request.Setup.SdpOffer = "v=0"
	got := r.fetch(r.as("server"), http.MethodPost, r.localURL()+"/local/v1/sessions", protojson.Format(request))
	var started localv1.StartSessionResponse
	r.expect(got, 200, "")
	check(r.t, protojson.Unmarshal([]byte(got.body), &started))
	return started.GetSessionId()
}

func (s *system) awaitAttached(want bool) {
	s.t.Helper()
	eventually(s.t, fmt.Sprint("attached was ", want), func() bool { return s.status().GetServer().GetAttached() == want })
}

func (s *system) counts(session string) *adminv1.Counts {
	s.t.Helper()
	got, err := s.Admin.GetSession(s.t.Context(), &adminv1.GetSessionRequest{SessionId: session})
	check(s.t, err)
	return got.GetCounts()
}

func inTheArea() *adhocv1.Setup {
	return &adhocv1.Setup{Criteria: &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{
		Circle: &adhocv1.Circle{Latitude: new(47.59), Longitude: new(7.59), RadiusMeters: 3000},
	}}}}}
}

// together runs tests that mostly wait, all at once however few cores there are.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	t.Parallel()
	var running sync.WaitGroup
	defer running.Wait()
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
}

func TestAServerOnHTTP1(t *testing.T) {
	together(t, map[string]func(*testing.T){
		"that freezes amid steady positions is detached, and nobody ages out": func(t *testing.T) {
			a := start(t, spec("a", func(c *config.Config) {
				c.Policy.PositionMaxAge, c.Policy.ExitDelay = 28*time.Second, 0
			}))[0].attachOverREST()
			session := a.call(inTheArea())
			a.accept("bob")
			for range 12 {
				a.locate("ann")
				a.readFor(time.Second)
			}

			a.awaitAttached(false)
			a.awaitMetrics(map[string]float64{`mcgw_link_up{system="a",to="server"}`: 0})
			if said := a.records("gateway.log", "the MC server is silent"); len(said) != 1 ||
				said[0]["from"] != a.socket.LocalAddr().String() {
				t.Errorf("the log says %v", said)
			}

			// By the wall, bob's only fix is now too old.
			a.locate("cy")
			a.accept("cy")
			a.readFor(time.Second)
			a.awaitMetrics(map[string]float64{`mcgw_link_up{system="a",to="server"}`: 1})
			if counts := a.counts(session); counts.GetJoined() != 3 {
				t.Errorf("the session has %v", counts)
			}
		},

		"that reads and never answers is detached, keeps its users, and is still sent new calls": func(t *testing.T) {
			const inviteTimeout = 24 * time.Second
			a := start(t, spec("a", func(c *config.Config) { c.Policy.InviteTimeout = inviteTimeout }))[0].attachOverREST()
			session := a.start()
			a.readFor(inviteTimeout + 2*time.Second)
			a.awaitAttached(false)
			if counts := a.counts(session); counts.GetJoined() != 1 || counts.GetAsked() != 1 {
				t.Errorf("ann should be in and bob asked, but the session has %v", counts)
			}
			explained, _, _ := a.try("sessions", "explain", session, user("bob", a.ID))
			if !strings.Contains(explained, "not attached") {
				t.Errorf("explain says %s", explained)
			}

			a.call(inTheArea())
			a.accept("bob")
			a.awaitAttached(true)
		},

		"that has nothing to say stays attached": func(t *testing.T) {
			a := start(t, spec("a"))[0].attachOverREST()
			a.call(inTheArea())
			a.accept("bob")
			a.locate("cy") // Whose client rings, and rings.
			a.readFor(25 * time.Second)
			if server := a.status().GetServer(); !server.GetComplete() || server.GetUnansweredRequests() == 0 {
				t.Errorf("the server is %v", server)
			}
		},
	})
}
