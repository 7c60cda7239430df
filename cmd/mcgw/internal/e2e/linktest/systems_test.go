package linktest

import (
	"context"
	"net"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// dnsVariable gives a child process the address of the only DNS server that it may ask.
const dnsVariable = "LINKTEST_DNS"

// TestMain puts mcgw on the path, and keeps this machine's proxy and DNS from it.
func TestMain(m *testing.M) {
	if len(os.Args) < 2 || strings.HasPrefix(os.Args[1], "-") {
		for _, name := range []string{"HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"} {
			os.Unsetenv(name)
			os.Unsetenv(strings.ToLower(name))
		}
	}
	testscript.Main(m, map[string]func(){"mcgw": func() {
		net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "udp", os.Getenv(dnsVariable))
		}}
		os.Exit(cli.Main())
	}})
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually returns how long it has waited.
func eventually(t *testing.T, what string, holds func() bool) time.Duration {
	t.Helper()
	began, deadline, retry := time.Now(), time.After(*patience), time.Tick(20*time.Millisecond)
	for !holds() {
		select {
		case <-deadline:
			t.Fatalf("it never happened that %s", what)
		case <-retry:
		}
	}
	return time.Since(began).Round(10 * time.Millisecond)
}

// together runs subtests that mostly wait, and so more of them at once than t.Parallel would allow.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var running sync.WaitGroup
	defer running.Wait()
	for name, test := range tests {
		running.Go(func() { t.Run(name, test) })
	}
}

// system is an MC system whose gateway is a child process.
type system struct {
	*rig.System
	t       *testing.T
	gateway *rig.Gateway
}

// world is some systems that are all partners of each other.
type world struct {
	*rig.Rig
	a, b, c *system
	env     []string
}

func user(name string, id mcid.System) string { return "sip:" + name + "@" + rig.Domain(id) }

func role(name string) *adhocv1.Criteria {
	return &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{name}}}}
}

// spec describes a system with the users ann, who has every right, and the medic bob, who is at 52,5.
func spec(id mcid.System, more ...sim.User) rig.Spec {
	ann := sim.User{Profile: &adhocv1.Profile{User: user("ann", id), Rights: &adhocv1.Rights{}}}
	for right := range adhocv1.Right(len(adhocv1.Right_name) - 1) {
		ann.Profile.Rights.Granted = append(ann.Profile.Rights.Granted, right+1)
	}
	bob := sim.User{
		Profile:  &adhocv1.Profile{User: user("bob", id), Attributes: role("medic").GetAttributes()},
		Position: &adhocv1.Position{User: user("bob", id), Latitude: new(52.0), Longitude: new(5.0)},
	}
	return rig.Spec{ID: id, Users: append(more, ann, bob), Configure: func(c *config.Config) {
		c.Policy.MaxParticipants, c.Policy.PositionMaxAge = 10, time.Hour
		for i := range c.Partners {
			c.Partners[i].Agreement.Rights = []string{"modify_criteria"}
		}
	}}
}

// start runs two or three systems, whose gateways have more in their environment.
func start(t *testing.T, options rig.Options, env ...string) *world {
	t.Helper()
	options.Dir, options.Binary = t.TempDir(), "mcgw"
	options.Prepare = func(_ *rig.Gateway, child *exec.Cmd) error {
		child.Env = append(child.Env, env...)
		return nil
	}
	r, err := rig.Start(t.Context(), options)
	check(t, err)
	w := &world{Rig: r, env: env}
	places := []**system{&w.a, &w.b, &w.c}
	for i, s := range r.Systems {
		*places[i] = &system{s, t, s.Gateways[0]}
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
		for _, s := range places[:len(r.Systems)] {
			if log := (*s).log(); strings.Contains(log, "DATA RACE") || t.Failed() {
				t.Errorf("the log of %s:\n%.4000s", (*s).ID, log)
			}
		}
	})
	return w
}

func (s *system) log() string {
	s.t.Helper()
	data, err := os.ReadFile(s.gateway.LogFile)
	check(s.t, err)
	return string(data)
}

func (s *system) awaitLog(text string) {
	s.t.Helper()
	eventually(s.t, "the log said "+text, func() bool { return strings.Contains(s.log(), text) })
}

func (s *system) status() *adminv1.Status {
	s.t.Helper()
	status, err := s.Admin.GetStatus(s.t.Context(), &adminv1.GetStatusRequest{})
	check(s.t, err)
	return status
}

func (s *system) link(to *system) *adminv1.Partner {
	partners := s.status().GetPartners()
	return partners[slices.IndexFunc(partners, func(p *adminv1.Partner) bool { return p.GetSystem() == string(to.ID) })]
}

// reach gives the system another address for its first partner.
func (s *system) reach(address string) {
	s.t.Helper()
	s.gateway.Config.Partners[0].Addresses = []string{address}
	check(s.t, s.Reload(s.t.Context()))
}

// call has ann start a session, and returns its ID.
func (s *system) call(callType adhocv1.CallType, criteria *adhocv1.Criteria) string {
	s.t.Helper()
	started, err := s.Admin.StartSession(s.t.Context(), &adminv1.StartSessionRequest{Setup: &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: user("ann", s.ID), CallType: callType, Criteria: criteria,
	}})
	check(s.t, err)
	return started.GetSession().GetSessionId()
}

const (
	routine   = adhocv1.CallType_CALL_TYPE_UNSPECIFIED
	emergency = adhocv1.CallType_CALL_TYPE_EMERGENCY
)

// joined reports whether the MC server has any of its users in a session.
func (s *system) joined(session string) bool { return len(s.Server.Joined(session)) > 0 }

func (s *system) awaitJoin(session string) {
	s.t.Helper()
	eventually(s.t, "a user of "+string(s.ID)+" joined", func() bool { return s.joined(session) })
}

// partnersCheck returns the output and the exit code of `mcgw partners check` at a.
func (w *world) partnersCheck() (string, int) {
	cmd := exec.CommandContext(w.a.t.Context(), "mcgw", "partners", "check", "--timeout", "2s")
	cmd.Dir, cmd.Env = w.a.Dir, append(os.Environ(), w.env...)
	out, _ := cmd.CombinedOutput() // A command that did not start has the code -1.
	return string(out), cmd.ProcessState.ExitCode()
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}
