//go:build linux

package soak

import (
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// startPair starts a call whose primary has a leader and a standby.
func startPair(t *testing.T, lease time.Duration) (c *call, leader, standby *rig.Gateway) {
	c = startCall(t, cast("a", 2, onEtcd(startEtcd(t, 1), lease)), cast("b", 1))
	leader = leaderOf(t, c.a)
	standby = c.a.Gateways[1-slices.Index(c.a.Gateways, leader)]
	awaitReadyz(t, standby, http.StatusServiceUnavailable, "standby")
	return c, leader, standby
}

func mustBeRefused(t *testing.T, what string, err error, want refusal.Reason) {
	t.Helper()
	if why := refusal.From(err); why == nil || why.Reason != want {
		t.Errorf("%s: got %v, want %s", what, err, want)
	}
}

func (c *call) mustReportHealth(g *rig.Gateway, want healthpb.HealthCheckResponse_ServingStatus) {
	c.t.Helper()
	for service, conn := range map[string]*grpc.ClientConn{
		"": c.asServer(g),
		localv1.LocalService_ServiceDesc.ServiceName:           c.asServer(g),
		federationv1.FederationService_ServiceDesc.ServiceName: c.asPartner(g, c.b),
	} {
		got, err := healthpb.NewHealthClient(conn).Check(patient(c.t), &healthpb.HealthCheckRequest{Service: service})
		if got.GetStatus() != want {
			c.t.Errorf("the health of %q: got %v, %v, want %v", service, got, err, want)
		}
	}
}

func TestAStandbySaysSoAndRefusesCallsUntilTheLeaderStops(t *testing.T) {
	t.Parallel()
	// The lease outlasts the test's patience, so only a handover ends it.
	c, leader, standby := startPair(t, 2*patience)
	awaitReadyz(t, leader, http.StatusOK, "leader")
	c.mustReportHealth(leader, healthpb.HealthCheckResponse_SERVING)
	c.mustReportHealth(standby, healthpb.HealthCheckResponse_NOT_SERVING)
	if code, _ := get(patient(t), standby, "/healthz"); code != http.StatusOK {
		t.Errorf("a standby is alive, but /healthz gives %d", code)
	}
	_, err := localv1.NewLocalServiceClient(c.asServer(standby)).
		StartSession(patient(t), &localv1.StartSessionRequest{RequestId: "r", Setup: setup("a", scene)})
	mustBeRefused(t, "its MC server", err, refusal.Unavailable)
	_, err = federationv1.NewFederationServiceClient(c.asPartner(standby, c.b)).
		Heartbeat(patient(t), &federationv1.HeartbeatRequest{Epoch: statusOf(t, c.b.Gateways[0]).GetEpoch()})
	mustBeRefused(t, "a partner", err, refusal.Unavailable)
	_, err = standby.Admin.ListSessions(patient(t), &adminv1.ListSessionsRequest{})
	mustBeRefused(t, "an admin", err, refusal.Unavailable)

	must(t, leader.Process.Signal(syscall.SIGTERM))
	must(t, leader.Wait(patient(t)))
	c.mustFlow(c.b)
	c.mustFlow(c.a)
	awaitReadyz(t, standby, http.StatusOK, "leader")
	c.mustReportHealth(standby, healthpb.HealthCheckResponse_SERVING)
}

func TestAStandbyTakesOverFromAKilledLeaderWithoutWaitingForItsLease(t *testing.T) {
	t.Parallel()
	c, leader, standby := startPair(t, 6*patience) // Even a third of it outlasts the test's patience.
	eventually(t, "the standby holds a connection to the leader", func() bool { return connected(t, standby, leader) })
	must(t, leader.Stop())
	c.mustFlow(c.b)
	c.mustFlow(c.a)
	awaitReadyz(t, standby, http.StatusOK, "leader")
}

// connected reports whether a process has an established connection to another's federation port.
func connected(t *testing.T, from, to *rig.Gateway) bool {
	sockets, err := os.ReadFile("/proc/net/tcp")
	must(t, err)
	port := fmt.Sprintf(":%04X", netip.MustParseAddrPort(to.Config.Federation.Listen).Port())
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", from.Process.Pid))
	for line := range strings.Lines(string(sockets)) {
		f := strings.Fields(line) // The remote address is the third, the state the fourth and the inode the tenth.
		if strings.HasSuffix(f[2], port) && f[3] == "01" && slices.ContainsFunc(files, func(file string) bool {
			target, _ := os.Readlink(file)
			return target == "socket:["+f[9]+"]"
		}) {
			return true
		}
	}
	return false
}

func TestAPartnerAndTheServerLeaveAFrozenLeaderBeforeTheyMissItsHeartbeats(t *testing.T) {
	t.Parallel()
	specs := []rig.Spec{cast("a", 2, onEtcd(startEtcd(t, 1), 6*time.Second)), cast("b", 1)}
	c := startCallWith(t, rig.Options{Systems: specs, Heartbeat: 2 * patience})
	old := leaderOf(t, c.a)
	awaitReadyz(t, c.a.Gateways[1-slices.Index(c.a.Gateways, old)], http.StatusServiceUnavailable, "standby")
	suspend(t, old)
	defer func() { must(t, old.Process.Signal(syscall.SIGCONT)) }()
	c.mustFlow(c.b)
	c.mustFlow(c.a)
}

func TestAPausedOldLeaderCommitsNothingAndItsTermIsRefused(t *testing.T) {
	t.Parallel()
	c, old, successor := startPair(t, 3*time.Second)
	oldEpoch, conn := statusOf(t, old).GetEpoch(), c.asServer(old)
	_, err := healthpb.NewHealthClient(conn).Check(patient(t), &healthpb.HealthCheckRequest{})
	must(t, err)

	// The request lies in the old leader's socket when that wakes, still believing that it leads.
	suspend(t, old)
	late, err := conn.NewStream(patient(t), &grpc.StreamDesc{}, localv1.LocalService_StartSession_FullMethodName)
	must(t, err)
	must(t, late.SendMsg(&localv1.StartSessionRequest{RequestId: "late", Setup: setup("a", scene)}))
	c.mustFlow(c.b)
	must(t, old.Process.Signal(syscall.SIGCONT))
	mustBeRefused(t, "a set-up at the old leader", late.RecvMsg(&localv1.StartSessionResponse{}), refusal.Unavailable)

	_, err = federationv1.NewFederationServiceClient(c.asPartner(c.b.Gateways[0], c.a)).
		NotifyRelease(patient(t), &federationv1.NotifyReleaseRequest{
			Epoch: oldEpoch, Context: &federationv1.Context{SessionId: c.id},
		})
	mustBeRefused(t, "a release under the old term", err, refusal.Outdated)

	// When it leads again, it has only what the journal has.
	awaitReadyz(t, old, http.StatusServiceUnavailable, "standby")
	must(t, successor.Process.Signal(syscall.SIGTERM))
	must(t, successor.Wait(patient(t)))
	c.mustFlow(c.b)
	c.mustHoldOnly(old, c.id)
	c.awaitJoined(c.b, c.id, "ann")
}

func TestWithoutEtcdTheLeaderStopsServingAndLaterCarriesOn(t *testing.T) {
	t.Parallel()
	cluster := startEtcd(t, 1)
	c := startCall(t, cast("a", 1, onEtcd(cluster, time.Second)), cast("b", 1))
	cluster.Kill(0)
	eventually(t, "the gateway is not ready", func() bool {
		code, _ := get(t.Context(), c.a.Gateways[0], "/readyz")
		return code == http.StatusServiceUnavailable
	})
	must(t, c.b.Server.Move(patient(t), scene.fix(userID("bob", "b"))))
	c.awaitJoined(c.b, c.id, "ann")
	must(t, cluster.Restart(0))
	c.awaitJoined(c.b, c.id, "ann", "bob")
}
