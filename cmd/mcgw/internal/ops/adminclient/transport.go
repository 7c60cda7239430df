package adminclient

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"google.golang.org/genproto/googleapis/api/httpbody"
	statuspb "google.golang.org/genproto/googleapis/rpc/status"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/refusal"
)

// lenient reads the replies of a gateway that is newer than this client.
var lenient = protojson.UnmarshalOptions{DiscardUnknown: true}

// transport is a [grpc.ClientConnInterface] that speaks REST.
type transport struct {
	base  string
	token string
	http  *http.Client
}

func (t *transport) Invoke(ctx context.Context, method string, request, reply any, _ ...grpc.CallOption) error {
	response, err := t.open(ctx, method, request.(proto.Message))
	if err != nil {
		return err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return t.unreachable(ctx, err)
	}
	file, isFile := reply.(*httpbody.HttpBody)
	switch {
	case !isFile:
		return t.decode(data, reply.(proto.Message))
	case !strings.HasPrefix(response.Header.Get("Content-Disposition"), "attachment"):
		// A proxy's sign-in page must not pass for a report.
		return &UnreachableError{t.base, errors.New("the answer is not a gateway's: it is a page, and not a file")}
	}
	file.ContentType, file.Data = response.Header.Get("Content-Type"), data
	return nil
}

func (t *transport) NewStream(
	ctx context.Context, _ *grpc.StreamDesc, method string, _ ...grpc.CallOption,
) (grpc.ClientStream, error) {
	return &stream{ctx: ctx, transport: t, method: method}, nil
}

// open sends a request and returns the reply, if that is a success.
func (t *transport) open(ctx context.Context, method string, message proto.Message) (*http.Response, error) {
	r, err := routeOf(method, message)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, r.verb, t.base+r.target, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	if r.body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if t.token != "" {
		request.Header.Set("Authorization", "Bearer "+t.token)
	}
	response, err := t.http.Do(request)
	if err != nil {
		return nil, t.unreachable(ctx, err)
	}
	if response.StatusCode == http.StatusOK {
		return response, nil
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
	if err != nil {
		return nil, t.unreachable(ctx, err)
	}
	var wrapped line
	if json.Unmarshal(data, &wrapped) == nil && wrapped.Error != nil {
		data = wrapped.Error
	}
	if refused := refusalIn(data); refused != nil {
		return nil, refused
	}
	// A load balancer's error page, or the wrong port.
	return nil, t.unreachable(ctx, fmt.Errorf("the answer was HTTP %d, %.80q", response.StatusCode, bytes.TrimSpace(data)))
}

func (t *transport) decode(data []byte, reply proto.Message) error {
	if err := lenient.Unmarshal(data, reply); err != nil {
		return &UnreachableError{t.base, fmt.Errorf("the answer is not a gateway's: %w", err)}
	}
	return nil
}

func (t *transport) unreachable(ctx context.Context, err error) error {
	if errors.Is(ctx.Err(), context.Canceled) {
		return ctx.Err()
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return &UnreachableError{t.base, err}
}

// refusalIn reads a google.rpc.Status. It returns nil if data is not one.
func refusalIn(data []byte) *refusal.Error {
	var st statuspb.Status
	if isStatus := lenient.Unmarshal(data, &st) == nil && st.GetCode() != 0; !isStatus {
		return nil
	}
	if refused := refusal.From(status.ErrorProto(&st)); refused != nil {
		return refused
	}
	// The layers in front of the procedures may give a code alone.
	return &refusal.Error{Reason: reasonOfCode[codes.Code(st.GetCode())], Message: st.GetMessage()}
}

var reasonOfCode = map[codes.Code]refusal.Reason{
	codes.InvalidArgument:   refusal.Invalid,
	codes.Unauthenticated:   refusal.Unauthenticated,
	codes.PermissionDenied:  refusal.NotAuthorized,
	codes.ResourceExhausted: refusal.LimitExceeded,
	codes.Unavailable:       refusal.Unavailable,
	codes.Canceled:          refusal.Unavailable, // By a gateway that stops; our own cancelling gets no reply.
}

// line is one line of a stream.
type line struct {
	Result json.RawMessage `json:"result"`
	Error  json.RawMessage `json:"error"`
}

// stream is a [grpc.ClientStream] of one request and many replies.
type stream struct {
	ctx       context.Context
	transport *transport
	method    string
	body      io.Closer
	lines     *json.Decoder
}

func (s *stream) SendMsg(request any) error {
	response, err := s.transport.open(s.ctx, s.method, request.(proto.Message)) //nolint:bodyclose // RecvMsg closes it.
	if err == nil {
		s.body, s.lines = response.Body, json.NewDecoder(response.Body)
	}
	return err
}

func (s *stream) RecvMsg(reply any) error {
	err := s.receive(reply.(proto.Message))
	if err != nil {
		s.body.Close()
	}
	return err
}

func (s *stream) receive(reply proto.Message) error {
	var next line
	if err := s.lines.Decode(&next); errors.Is(err, io.EOF) {
		return io.EOF
	} else if err != nil {
		return s.transport.unreachable(s.ctx, err)
	}
	if refused := refusalIn(next.Error); refused != nil {
		return refused
	}
	return s.transport.decode(next.Result, reply)
}

func (s *stream) Context() context.Context     { return s.ctx }
func (s *stream) CloseSend() error             { return nil }
func (s *stream) Header() (metadata.MD, error) { return nil, nil }
func (s *stream) Trailer() metadata.MD         { return nil }
