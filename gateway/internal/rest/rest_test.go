package rest

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/grpc-ecosystem/grpc-gateway/v2/utilities"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

const testLimit = 4096

// dryHandler serves the admin API without a server: a call succeeds if it could have been sent.
func dryHandler(t testing.TB) http.Handler {
	unary := func(
		ctx context.Context, _ string, request, _ any, _ *grpc.ClientConn, _ grpc.UnaryInvoker, _ ...grpc.CallOption,
	) error {
		md, _ := metadata.FromOutgoingContext(ctx)
		if md.Delete("x-forwarded-host"); len(md) > 0 {
			return status.Errorf(codes.Internal, "headers became metadata: %v", md)
		}
		_, err := proto.Marshal(request.(proto.Message))
		return err
	}
	stream := func(
		context.Context, *grpc.StreamDesc, *grpc.ClientConn, string, grpc.Streamer, ...grpc.CallOption,
	) (grpc.ClientStream, error) {
		return nil, status.Error(codes.NotFound, "there are no streams here")
	}
	conn, err := grpc.NewClient("passthrough:///unused", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithUnaryInterceptor(unary), grpc.WithStreamInterceptor(stream))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	handler, err := Handler(adminv1.RegisterAdminServiceHandler, conn, testLimit,
		func(context.Context, *http.Request) metadata.MD { return nil })
	if err != nil {
		t.Fatal(err)
	}
	return handler
}

func TestANumberInAQueryMayHaveLeadingZerosOrAPlus(t *testing.T) {
	for query, want := range map[string]proto.Message{
		"page_size=010&page_token=007": &adminv1.ListSessionsRequest{PageSize: 10, PageToken: "007"},
		"pageSize=%2B5&state=01":       &adminv1.ListSessionsRequest{PageSize: 5, State: 1},
		"cursor=00000000000000000420":  &adminv1.WatchEventsRequest{Cursor: new(uint64(420))},
		"cursor=00":                    &adminv1.WatchEventsRequest{Cursor: new(uint64(0))},
	} {
		values, err := url.ParseQuery(query)
		if err != nil {
			t.Fatal(err)
		}
		got := want.ProtoReflect().New().Interface()
		if err := new(strictParser).Parse(got, values, utilities.NewDoubleArray(nil)); err != nil || !proto.Equal(got, want) {
			t.Errorf("%s gives %v, %v", query, got, err)
		}
	}
}

func FuzzAnyRequestIsServedOrRefusedInJSON(f *testing.F) {
	f.Add(false, "/v1/sessions", "page_size=5&state=SESSION_STATE_ACTIVE&user=sip:ann@a.example", "", "")
	f.Add(false, "/v1/sessions/s1:explain", "user=%ff", "", "é")
	f.Add(false, "/v1/sessions/\xff/events", "page_token=a;b", "", "")
	f.Add(false, "/v1/sessions/s1/report:export", "format=REPORT_FORMAT_CSV", "", "")
	f.Add(false, "/v1/sessions/s1", "at=14:32", "", "")
	f.Add(false, "/v1/events:watch", "cursor=1&cursor=2", "", "")
	f.Add(true, "/v1/sessions", "", `{"setup": {"invitees": [{"user": "a", "key_material": "AA=="}]}}`, "1")
	f.Add(true, "/v1/criteria:preview", "", `{"criteria": {"areas": [{"geojson": {"coordinates": [[1e9]]}}]}}`, "")
	f.Add(true, "/v1/sessions/s1:release", "", "\ufeff{} x", "")
	f.Add(true, "/v1/users:import", "", strings.Repeat(" ", testLimit+1), "")
	handler := dryHandler(f)
	f.Fuzz(func(t *testing.T, post bool, path, query, body, header string) {
		method := map[bool]string{false: http.MethodGet, true: http.MethodPost}[post]
		request := httptest.NewRequestWithContext(t.Context(), method, "/", strings.NewReader(body))
		request.URL, request.RemoteAddr = &url.URL{Path: "/" + strings.TrimPrefix(path, "/"), RawQuery: query}, ""
		for _, name := range []string{"Grpc-Metadata-Role", "Grpc-Timeout", "X-Forwarded-For", "Cookie", "Content-Type"} {
			request.Header.Set(name, header)
		}
		response := httptest.NewRecorder()
		handler.ServeHTTP(response, request)

		isFile := response.Header().Get("Content-Disposition") != ""
		if response.Code >= 500 || !isFile && !json.Valid(response.Body.Bytes()) {
			t.Errorf("got %d %s", response.Code, response.Body)
		}
		tooLarge, malformed := len(body) > testLimit, response.Code == http.StatusBadRequest
		if (response.Code == http.StatusRequestEntityTooLarge) != tooLarge && (!tooLarge || !malformed) {
			t.Errorf("a body of %d bytes got %d", len(body), response.Code)
		}
	})
}
