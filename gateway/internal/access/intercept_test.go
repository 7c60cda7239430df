package access

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	_ "google.golang.org/grpc/reflection" // It registers its descriptors.
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/telemetry"
)

// intercept passes one call through a guard, and returns what was logged and what the caller gets.
func intercept(t *testing.T, caller Caller, method string, handle func() error) (log string, err error) {
	var logged bytes.Buffer
	cfg := config.Default()
	cfg.Partners = []config.Partner{{ID: "b", Agreement: config.DefaultAgreement()}}
	logger := slog.New(slog.NewTextHandler(&logged, nil))
	guard := NewGuard(&Keys{config: cfg}, Gateway{
		Leading: t.Context, Urgent: func(proto.Message) bool { return false },
		Metrics: telemetry.NewMetrics(logger), Log: logger, Audit: logger,
	})
	_, err = interceptor{guard, func(context.Context) (Caller, error) { return caller, nil }}.unary(
		t.Context(), &federationv1.GetAgreementRequest{}, &grpc.UnaryServerInfo{FullMethod: method},
		func(context.Context, any) (any, error) { return nil, handle() })
	return logged.String(), err
}

func TestAMethodThatIsNotInTheTableIsDeniedToEveryone(t *testing.T) {
	for _, kind := range []Kind{0, Partner, Server, Viewer, Operator} {
		_, err := intercept(t, Caller{Kind: kind, Name: "b"}, "/mcgw.admin.v1.AdminService/New", func() error { return nil })
		if !refusal.Is(err, refusal.NotAuthorized) {
			t.Errorf("a %s got %v", kind, err)
		}
	}
}

func TestTheTableHasNoEntryForAMethodThatIsGone(t *testing.T) {
	for path := range table {
		name := protoreflect.FullName(strings.ReplaceAll(path[1:], "/", "."))
		if _, err := protoregistry.GlobalFiles.FindDescriptorByName(name); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestAFailureTellsAPartnerNoAddress(t *testing.T) {
	const address = "etcd.internal.example:2379"
	outdated := refusal.New(refusal.Outdated, "sync 1 has been overtaken")
	for name, test := range map[string]struct {
		fail   func() error
		code   codes.Code
		logged bool
	}{
		"an error":          {func() error { return errors.New(address) }, codes.Internal, true},
		"a panic":           {func() error { panic(address) }, codes.Internal, true},
		"a client's status": {func() error { return status.Error(codes.Unavailable, address) }, codes.Unavailable, false},
		"a wrapped refusal": {func() error { return fmt.Errorf("%s: %w", address, outdated) }, codes.Aborted, false},
		"a failed store": {
			func() error { return refusal.New(refusal.Unavailable, "%s", address) }, codes.Unavailable, false,
		},
		"a timeout": {
			func() error { return fmt.Errorf("%s: %w", address, context.DeadlineExceeded) }, codes.DeadlineExceeded, false,
		},
	} {
		log, err := intercept(t, Caller{Kind: Partner, Name: "b"}, federationv1.FederationService_GetAgreement_FullMethodName, test.fail)
		if status.Code(err) != test.code || strings.Contains(err.Error(), address) {
			t.Errorf("%s: the partner gets %v, want a plain %s", name, err, test.code)
		}
		if strings.Contains(log, address) != test.logged {
			t.Errorf("%s: the log has %q", name, log)
		}
	}
}
