package trusttest

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"google.golang.org/genproto/googleapis/api/annotations"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/certs"
)

const (
	federationAPI = "mcgw.federation.v1.FederationService"
	localAPI      = "mcgw.local.v1.LocalService"
	adminAPI      = "mcgw.admin.v1.AdminService"
	healthAPI     = "grpc.health.v1.Health"
	reflectionAPI = "grpc.reflection.v1.ServerReflection"
	oldReflection = "grpc.reflection.v1alpha.ServerReflection"
)

// grants is docs/security.md, written out without a look at the gateway's table.
var grants = []struct{ roles, service, methods string }{
	{"partner", federationAPI, `GetUserList ModifyCriteria RelayRequests NotifyParticipants NotifyRelease
		NotifyAddUser NotifyRemoveUser RelayAnswers Rejoin RelayAction RelayOffer Heartbeat PreviewCriteria GetAgreement`},
	{"server", localAPI, `Attach CompleteAttach ReportAnswers ReportMatches ReportActivity StartSession
		ChangeOffer AnswerQuestion DescribeSession FindUsers StopFinding InviteUsers EndLegs ReportParticipants
		ModifyParticipants ModifyCriteria LeaveSession RejoinSession ReleaseSession StartAlert CancelAlert
		UpdateProfiles UpdatePositions StreamPositions`},
	{"viewer operator", adminAPI, `GetStatus ListPartners ListSessions GetSession ListParticipants ExplainUser
		ListEvents GetReport ExportReport WatchEvents PreviewCriteria ListUsers GetUser Suggest`},
	{"operator", adminAPI, "StartSession ModifyParticipants ModifyCriteria SetTitle ReleaseSession ImportUsers DeleteUsers Backup Recover"},
	{"partner server", healthAPI, "Check List Watch"},
	{"partner server", reflectionAPI, "ServerReflectionInfo"},
	{"partner server", oldReflection, "ServerReflectionInfo"},
}

// outcome is how far a call got.
type outcome string

const (
	noHandshake outcome = "refused in the handshake"
	unknown     outcome = "unauthenticated"
	absent      outcome = "not on this listener"
	denied      outcome = "denied"
	served      outcome = "served"
)

type listener struct {
	name, roles string
	services    []string
	// connect returns a way to call methods. It gives "" for one that it cannot express.
	connect func(caller) func(protoreflect.MethodDescriptor) outcome
}

func (l listener) want(role string, method protoreflect.MethodDescriptor, roles string) outcome {
	admitted := slices.Contains(strings.Fields(l.roles), role)
	switch {
	case !admitted && l.name != "admin":
		return noHandshake
	case !slices.Contains(l.services, string(method.Parent().FullName())):
		return absent
	case !admitted:
		return unknown
	case !slices.Contains(strings.Fields(roles), role):
		return denied
	}
	return served
}

func TestEachMethodServesTheCallersItIsForAndNoOther(t *testing.T) {
	t.Parallel()
	systems := start(t, spec("a"), spec("b"), spec("c"))
	a, b, c := systems[0], systems[1], systems[2]
	a.secureAdmin()
	check(t, a.Detach())
	stranger, err := certs.NewAuthority("b.example")
	check(t, err)
	all := certs.Request{Names: []string{"gateway.b.example", "server.a.example", "operator.a.example"}}
	check(t, stranger.Issue(all, a.file("certs/stranger.crt"), a.file("certs/stranger.key")))
	named := func(name string) certs.Request { return certs.Request{Names: []string{name}} }

	callers := []struct {
		name, role string
		caller
	}{
		{"no certificate", "", caller{}},
		{"an unknown token", "", caller{token: strings.Repeat("x", 26)}},
		{"the partner's token", "", b.operator()},
		{"an untrusted authority", "", a.as("stranger")},
		{"c's authority with b's name", "", c.issue("b", named("gateway.b.example"))},
		{"b's authority with our server's name", "", b.issue("s", named("server.a.example"))},
		{"b's authority with our operator's name", "", b.issue("o", named("operator.a.example"))},
		{"our authority with b's name", "", a.issue("b", named("gateway.b.example"))},
		{"the partner's MC server", "", b.as("server")},
		{"our own gateway", "", a.as("gateway")},
		{"a partner", "partner", b.as("gateway")},
		{"the MC server", "server", a.as("server")},
		{"a viewer's token", "viewer", caller{token: a.ViewerToken}},
		{"an operator's token", "operator", a.operator()},
		{"a viewer's certificate", "viewer", a.as("viewer")},
		{"an operator's certificate", "operator", a.as("operator")},
	}
	common := []string{healthAPI, reflectionAPI, oldReflection}
	listeners := []listener{
		{"federation", "partner", append(common, federationAPI), a.overGRPC(a.config.Federation.Listen)},
		{"local", "server", append(common, localAPI), a.overGRPC(a.config.Local.Listen)},
		{"local REST", "server", []string{localAPI}, a.overREST(a.localURL())},
		{"admin", "viewer operator", []string{adminAPI}, a.overREST(a.adminURL())},
	}
	methods := grantedMethods(t, slices.Concat(
		servicesOn(t, a.dial(a.config.Federation.Listen, b.as("gateway"))),
		servicesOn(t, a.dial(a.config.Local.Listen, a.as("server")))))

	for _, l := range listeners {
		for _, who := range callers {
			call := l.connect(who.caller)
			for method, roles := range methods {
				if got, want := call(method), l.want(who.role, method, roles); got != "" && got != want {
					t.Errorf("%s, %s listener, %s: %s, want %s", who.name, l.name, method.FullName(), got, want)
				}
			}
		}
	}
}

// grantedMethods returns the roles for each method of the given services and of
// all that our protos declare. A method that grants leaves out fails the test.
func grantedMethods(t *testing.T, registered []string) map[protoreflect.MethodDescriptor]string {
	roles := map[string]string{}
	for _, grant := range grants {
		for method := range strings.FieldsSeq(grant.methods) {
			roles[grant.service+"."+method] = grant.roles
		}
	}
	methods := map[protoreflect.MethodDescriptor]string{}
	for file := range protoregistry.GlobalFiles.RangeFiles {
		for i := range file.Services().Len() {
			service := file.Services().Get(i)
			name := string(service.FullName())
			if !strings.HasPrefix(name, "mcgw.") && !slices.Contains(registered, name) {
				continue
			}
			registered = slices.DeleteFunc(registered, func(other string) bool { return other == name })
			for j := range service.Methods().Len() {
				method := service.Methods().Get(j)
				if methods[method] = roles[string(method.FullName())]; methods[method] == "" {
					t.Errorf("%s has no entry in grants", method.FullName())
				}
				delete(roles, string(method.FullName()))
			}
		}
	}
	if len(roles)+len(registered) > 0 {
		t.Errorf("granted but not served: %v; served but not known: %v", slices.Sorted(maps.Keys(roles)), registered)
	}
	return methods
}

func servicesOn(t *testing.T, conn *grpc.ClientConn) (names []string) {
	stream, err := reflectionpb.NewServerReflectionClient(conn).ServerReflectionInfo(t.Context())
	check(t, err)
	check(t, stream.Send(&reflectionpb.ServerReflectionRequest{
		MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{},
	}))
	response, err := stream.Recv()
	check(t, err)
	for _, service := range response.GetListServicesResponse().GetService() {
		names = append(names, service.GetName())
	}
	return names
}

// overGRPC sends an empty request, which any handler either takes or finds
// invalid. It also claims to be an operator, as the REST listeners would say it.
func (s *system) overGRPC(address string) func(caller) func(protoreflect.MethodDescriptor) outcome {
	return func(c caller) func(protoreflect.MethodDescriptor) outcome {
		conn := s.dial(address, c)
		return func(method protoreflect.MethodDescriptor) outcome {
			ctx, cancel := context.WithCancel(metadata.AppendToOutgoingContext(s.t.Context(),
				"authorization", "Bearer "+c.token, "mcgw-caller-kind", "8", "mcgw-caller-name-bin", "operator"))
			defer cancel()
			stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true, ClientStreams: true},
				fmt.Sprintf("/%s/%s", method.Parent().FullName(), method.Name()))
			if err == nil {
				_, _ = stream.SendMsg(&emptypb.Empty{}), stream.CloseSend() // RecvMsg has the cause of any failure.
				err = stream.RecvMsg(&emptypb.Empty{})
			}
			if status.Code(err) == codes.Unavailable && refusal.From(err) == nil {
				return noHandshake
			}
			return outcomeOf(status.Code(err))
		}
	}
}

func (s *system) overREST(base string) func(caller) func(protoreflect.MethodDescriptor) outcome {
	return func(c caller) func(protoreflect.MethodDescriptor) outcome {
		return func(method protoreflect.MethodDescriptor) outcome {
			rule := proto.GetExtension(method.Options(), annotations.E_Http).(*annotations.HttpRule)
			verb, path := http.MethodPost, cmp.Or(rule.GetPost(), rule.GetGet())
			if path == "" {
				return ""
			} else if rule.GetGet() != "" {
				verb = http.MethodGet
			}
			response, err := s.open(c, verb, base+strings.ReplaceAll(path, "{session_id}", "nosuch"), nil,
				"Grpc-Metadata-Mcgw-Caller-Kind", "8", "Mcgw-Caller-Kind", "8")
			if err != nil {
				return noHandshake
			}
			defer response.Body.Close()
			line, _ := bufio.NewReader(response.Body).ReadBytes('\n') // A stream's first message is enough.
			var body struct {
				Code  codes.Code
				Error struct{ Code codes.Code }
			}
			if json.Unmarshal(line, &body) != nil && response.StatusCode == http.StatusNotFound {
				return absent
			}
			got := outcomeOf(cmp.Or(body.Code, body.Error.Code))
			if got != outcomeOfHTTP[response.StatusCode] {
				return outcome(fmt.Sprintf("%s with %s", response.Status, line))
			}
			return got
		}
	}
}

var outcomeOfHTTP = map[int]outcome{200: served, 400: served, 401: unknown, 403: denied, 404: served, 409: served}

func outcomeOf(code codes.Code) outcome {
	switch code {
	case codes.OK, codes.InvalidArgument, codes.NotFound, codes.FailedPrecondition, codes.Aborted:
		return served
	case codes.Unauthenticated:
		return unknown
	case codes.PermissionDenied:
		return denied
	case codes.Unimplemented:
		return absent
	}
	return outcome(code.String())
}
