// Package rest serves gRPC services over HTTP and JSON through grpc-gateway,
// with its lenient defaults turned strict.
package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/grpc-ecosystem/grpc-gateway/v2/utilities"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"mcgw.example/mcgw/api/refusal"
)

// maxDepth bounds the nesting of messages in a body. Each level of a GeoJSON
// object counts as up to three.
const maxDepth = 100

// Register is a generated function that adds one service's routes to a mux.
type Register func(context.Context, *runtime.ServeMux, *grpc.ClientConn) error

var codec = &runtime.JSONPb{
	MarshalOptions: protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true},
	// An unknown field is an error: a misspelt term would otherwise widen a group.
	UnmarshalOptions: protojson.UnmarshalOptions{RecursionLimit: maxDepth},
}

// Handler serves one service by calling it on conn. No header becomes metadata;
// only forward adds any.
func Handler(
	register Register, conn *grpc.ClientConn, maxBody int, forward func(context.Context, *http.Request) metadata.MD,
) (http.Handler, error) {
	strictQueries()
	noHeaders := func(string) (string, bool) { return "", false }
	mux := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, &runtime.HTTPBodyMarshaler{Marshaler: batchCodec{codec}}),
		runtime.WithForwardResponseOption(nameUnreadable),
		runtime.WithForwardResponseOption(offerAsFile),
		runtime.WithIncomingHeaderMatcher(noHeaders),
		runtime.WithOutgoingHeaderMatcher(noHeaders),
		runtime.WithMetadata(forward),
		runtime.WithDisablePathLengthFallback(),
		runtime.WithDisableHTTPMethodOverride(),
		runtime.WithErrorHandler(func(
			_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, _ *http.Request, err error,
		) {
			Refuse(w, err)
		}),
		runtime.WithRoutingErrorHandler(func(
			_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, r *http.Request, code int,
		) {
			write(w, code, refusal.New(refusal.Invalid,
				"there is no route %.10s %.200s; /openapi.json lists them", r.Method, r.URL.EscapedPath()))
		}),
	)
	if err := register(context.Background(), mux, conn); err != nil {
		return nil, err
	}
	// A browser sends its client certificate along with another site's form.
	sameOrigin := http.NewCrossOriginProtection()
	sameOrigin.SetDenyHandler(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		Refuse(w, refusal.New(refusal.NotAuthorized, "a page from another origin may not call this API"))
	}))
	return sameOrigin.Handler(plainURL(wholeBody(mux, maxBody))), nil
}

// plainURL passes on requests whose path and query can be put into a message.
func plainURL(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		query, err := url.QueryUnescape(r.URL.RawQuery)
		switch {
		case err != nil || !utf8.ValidString(query) || !utf8.ValidString(r.URL.Path):
			Refuse(w, refusal.New(refusal.Invalid, "the path and the query must be UTF-8, percent-encoded"))
		case r.Method != http.MethodGet && query != "":
			Refuse(w, refusal.New(refusal.Invalid, "this route takes no query parameters; put them in the body"))
		default:
			// grpc-gateway makes metadata of these whatever the header matcher says.
			r.Header.Del("X-Forwarded-For")
			r.Header.Del("X-Forwarded-Host")
			next.ServeHTTP(w, r)
		}
	})
}

// wholeBody passes on requests whose body is within the limit, and is one JSON value.
func wholeBody(next http.Handler, limit int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		var body []byte
		var err error
		if r.ContentLength <= int64(limit) {
			body, err = readBody(w, r, limit)
		}
		body = bytes.TrimPrefix(body, []byte("\ufeff"))
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge || r.ContentLength > int64(limit) {
			discardBody(w, r)
			write(w, http.StatusRequestEntityTooLarge,
				refusal.New(refusal.LimitExceeded, "the body is over the limit of %d bytes (limits.message_bytes)", limit))
			return
		}
		if err == nil && len(bytes.TrimSpace(body)) > 0 && !json.Valid(body) {
			body = quoteNotNumbers(body)
			err = json.Unmarshal(body, new(json.RawMessage))
		}
		if err != nil {
			Refuse(w, refusal.New(refusal.Invalid, "the body is not one JSON value in UTF-8: %v", err))
			return
		}
		next.ServeHTTP(w, withBody(r, body))
	})
}

// bodyTimeout is how long a caller has to send a body.
const bodyTimeout = time.Minute

func readBody(w http.ResponseWriter, r *http.Request, limit int) ([]byte, error) {
	// The server's own ReadTimeout would end long responses too. A writer that
	// has no deadlines, as in a test, needs none.
	deadlines := http.NewResponseController(w)
	_ = deadlines.SetReadDeadline(time.Now().Add(bodyTimeout))
	defer func() { _ = deadlines.SetReadDeadline(time.Time{}) }()
	return io.ReadAll(http.MaxBytesReader(w, r.Body, int64(limit)))
}

// discardTimeout is for how long a body that is too large is read and dropped.
const discardTimeout = 500 * time.Millisecond

// discardBody lets a caller finish writing. Closing a connection with data
// unread resets it, and the caller would see that instead of the refusal.
func discardBody(w http.ResponseWriter, r *http.Request) {
	waitsToSend := strings.EqualFold(r.Header.Get("Expect"), "100-continue")
	if !waitsToSend && http.NewResponseController(w).SetReadDeadline(time.Now().Add(discardTimeout)) == nil {
		_, _ = io.Copy(io.Discard, r.Body) // However it ends, the refusal follows.
	}
}

// Refuse answers with an error, as a google.rpc.Status in JSON.
func Refuse(w http.ResponseWriter, err error) {
	st := status.Convert(err)
	if st.Code() == codes.InvalidArgument && refusal.From(err) == nil {
		err = refusal.New(refusal.Invalid, "%s (/openapi.json has the form of each request)", st.Message()) // grpc-gateway's own, about the request's form.
	}
	if st.Code() == codes.Unauthenticated {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	write(w, runtime.HTTPStatusFromCode(st.Code()), err)
}

func write(w http.ResponseWriter, code int, err error) {
	st := status.Convert(err).Proto()
	st.Message = strings.ToValidUTF8(st.GetMessage(), "?")
	body, _ := codec.Marshal(st) // With its text valid, a status always encodes.
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n'))
}

// strictQueries makes an unknown query parameter an error: a misspelt filter
// would otherwise show everything. grpc-gateway has one parser for the process.
var strictQueries = sync.OnceFunc(func() { runtime.SetQueryParameterParser(&strictParser{})(nil) })

type strictParser struct{ runtime.DefaultQueryParser }

func (p *strictParser) Parse(msg proto.Message, values url.Values, filter *utilities.DoubleArray) error {
	fields := msg.ProtoReflect().Descriptor().Fields()
	for name, texts := range values {
		field := cmp.Or(fields.ByTextName(name), fields.ByJSONName(name))
		if field == nil {
			return fmt.Errorf("unknown query parameter %.80q", name)
		}
		if k := field.Kind(); k == protoreflect.Int32Kind || k == protoreflect.Uint64Kind || k == protoreflect.EnumKind {
			for i, text := range texts {
				texts[i] = padded.ReplaceAllString(text, "$1")
			}
		}
	}
	return p.DefaultQueryParser.Parse(msg, values, filter)
}

// padded is a number such as 007 or +7. The API takes it, but grpc-gateway knows only JSON's numbers.
var padded = regexp.MustCompile(`^\+?0*(\d+)$`)
