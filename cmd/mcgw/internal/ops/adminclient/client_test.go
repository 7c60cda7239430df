package adminclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/refusal"
)

// admin serves two pages of sessions, and refuses every modification.
type admin struct {
	adminv1.UnimplementedAdminServiceServer
	last proto.Message
}

func (a *admin) ListSessions(_ context.Context, r *adminv1.ListSessionsRequest) (*adminv1.ListSessionsResponse, error) {
	a.last = r
	if r.GetPageToken() == "" {
		return &adminv1.ListSessionsResponse{Sessions: []*adminv1.Session{{SessionId: "1"}}, NextPageToken: "a+b/="}, nil
	}
	return &adminv1.ListSessionsResponse{Sessions: []*adminv1.Session{{SessionId: "2"}}}, nil
}

func (a *admin) ModifyCriteria(_ context.Context, r *adminv1.ModifyCriteriaRequest) (*adminv1.ModifyCriteriaResponse, error) {
	a.last = r
	return nil, &refusal.Error{Reason: refusal.UnknownSession, Message: "it is over", Warning: 195}
}

func serve(t *testing.T, handler http.Handler) *Client {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if got := r.Header.Get("Authorization"); got != "Bearer secret" {
			t.Errorf("Authorization is %q", got)
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	client, err := New(Options{URL: server.URL + "/", Token: "secret"})
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func serveAdmin(t *testing.T) (*Client, *admin) {
	t.Helper()
	a, mux := new(admin), runtime.NewServeMux()
	if err := adminv1.RegisterAdminServiceHandlerServer(t.Context(), mux, a); err != nil {
		t.Fatal(err)
	}
	return serve(t, mux), a
}

func serveText(t *testing.T, code int, body string) *Client {
	return serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(code)
		fmt.Fprint(w, body)
	}))
}

func TestEveryMethodFindsItsRoute(t *testing.T) {
	client, _ := serveAdmin(t)
	methods := adminv1.File_mcgw_admin_v1_admin_proto.Services().Get(0).Methods()
	for i := range methods.Len() {
		method := methods.Get(i)
		request := dynamicpb.NewMessage(method.Input())
		if id := method.Input().Fields().ByName("session_id"); id != nil {
			request.Set(id, protoreflect.ValueOfString("s1"))
		}
		want := "method " + string(method.Name()) + " not implemented"
		switch {
		case method.IsStreamingServer():
			want = "streaming calls are not yet supported"
		case method.Name() == "ListSessions", method.Name() == "ModifyCriteria":
			continue
		}
		err := client.rest.Invoke(t.Context(), "/"+string(method.Name()), request, dynamicpb.NewMessage(method.Output()))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", method.Name(), err, want)
		}
	}
}

func TestFiltersReachEveryPage(t *testing.T) {
	client, a := serveAdmin(t)
	request := &adminv1.ListSessionsRequest{PageSize: 1, Service: adhocv1.Service_SERVICE_MCDATA, User: "sip:+1&2@a.example"}
	sessions, err := Collect(client.Sessions(t.Context(), request))
	if err != nil || len(sessions) != 2 || sessions[1].GetSessionId() != "2" {
		t.Fatalf("got %v, %v", sessions, err)
	}
	if request.PageToken = "a+b/="; !proto.Equal(a.last, request) {
		t.Errorf("the gateway got %v, want %v", a.last, request)
	}
}

func TestARefusalKeepsItsReasonAndWarning(t *testing.T) {
	client, a := serveAdmin(t)
	request := &adminv1.ModifyCriteriaRequest{SessionId: "s1", Criteria: &adhocv1.Criteria{Labels: []string{"divers"}}}
	_, err := client.ModifyCriteria(t.Context(), request)
	want := refusal.Error{Reason: refusal.UnknownSession, Message: "it is over", Warning: 195}
	if got, ok := errors.AsType[*refusal.Error](err); !ok || *got != want || !proto.Equal(a.last, request) {
		t.Errorf("got %#v for %v", err, a.last)
	}
}

func TestASessionIDCannotNameAnotherMethod(t *testing.T) {
	client, _ := serveAdmin(t)
	for _, id := range []string{"", "..", "s1/events", "s1:explain"} {
		if _, err := client.GetSession(t.Context(), &adminv1.GetSessionRequest{SessionId: id}); !refusal.Is(err, refusal.Invalid) {
			t.Errorf("%q: got %v", id, err)
		}
	}
}

func TestAStreamEndsAsTheGatewayEndedIt(t *testing.T) {
	const lines = `{"result": {"cursor": "1"}}` + "\n" + `{"result": {"cursor": "2", "from_a_later_version": 1}}` + "\n"
	for tail, ends := range map[string]func(error) bool{
		``: func(err error) bool { return errors.Is(err, io.EOF) },
		`{"error": {"code": 14, "message": "stopping"}}`: func(err error) bool { return refusal.Is(err, refusal.Unavailable) },
		`{"result": {"cur`: isUnreachable,
	} {
		stream, err := serveText(t, http.StatusOK, lines+tail).WatchEvents(t.Context(), &adminv1.WatchEventsRequest{})
		var cursors []uint64
		for err == nil {
			var message *adminv1.WatchEventsResponse
			if message, err = stream.Recv(); err == nil {
				cursors = append(cursors, message.GetCursor())
			}
		}
		if !slices.Equal(cursors, []uint64{1, 2}) || !ends(err) {
			t.Errorf("%q: got %v, then %v", tail, cursors, err)
		}
	}
}

func isUnreachable(err error) bool {
	_, ok := errors.AsType[*UnreachableError](err)
	return ok
}

func TestWhatIsNotAGatewayIsUnreachable(t *testing.T) {
	for name, client := range map[string]*Client{
		"error page": serveText(t, http.StatusBadGateway, "<h1>Bad gateway</h1>"),
		"web site":   serveText(t, http.StatusOK, "<h1>Welcome</h1>"),
		"hangs up":   serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })),
		"redirect":   serve(t, http.RedirectHandler("/elsewhere", http.StatusFound)),
	} {
		if _, err := client.GetStatus(t.Context(), &adminv1.GetStatusRequest{}); !isUnreachable(err) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAPageThatIsNotAFileDoesNotPassForAReport(t *testing.T) {
	_, err := serveText(t, http.StatusOK, "<h1>Sign in</h1>").ExportReport(t.Context(), &adminv1.ExportReportRequest{SessionId: "s1"})
	if !isUnreachable(err) {
		t.Errorf("got %v", err)
	}
}

func TestATokenNeverTravelsInTheClear(t *testing.T) {
	for url, accepted := range map[string]bool{
		"http://gateway.a.example": false, "127.0.0.1:7446": false,
		"https://gateway.a.example": true, "http://localhost:7446": true, "http://[::1]:7446": true,
	} {
		if _, err := New(Options{URL: url, Token: "secret"}); (err == nil) != accepted {
			t.Errorf("%s: got %v", url, err)
		}
	}
}
