package trusttest

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// repo is the checkout, from this package's folder.
const repo = "../../../../.."

// TestMain puts mcgw on the path.
func TestMain(m *testing.M) {
	os.Setenv("OTEL_BSP_SCHEDULE_DELAY", "50") // Spans would otherwise wait five seconds for company.
	os.Setenv("GODEBUG", "netdns=go")          // As in a release, which has no cgo.
	testscript.Main(m, map[string]func(){"mcgw": func() { os.Exit(cli.Main()) }})
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	deadline, retry := time.After(30*time.Second), time.Tick(20*time.Millisecond)
	for !holds() {
		select {
		case <-deadline:
			t.Fatalf("it never happened that %s", what)
		case <-retry:
		}
	}
}

// system is an MC system whose gateway is a child process.
type system struct {
	*rig.System
	t       *testing.T
	rig     *rig.Rig
	gateway *rig.Gateway
	config  *config.Config
}

// spec describes a system with the users ann, who has every right, and the medic bob.
func spec(id mcid.System, configure ...func(*config.Config)) rig.Spec {
	ann := sim.User{Profile: &adhocv1.Profile{User: user("ann", id), Rights: &adhocv1.Rights{}}}
	for right := range adhocv1.Right(len(adhocv1.Right_name) - 1) {
		ann.Profile.Rights.Granted = append(ann.Profile.Rights.Granted, right+1)
	}
	bob := sim.User{Profile: &adhocv1.Profile{User: user("bob", id), Attributes: medics().GetAttributes()}}
	return rig.Spec{ID: id, Users: []sim.User{ann, bob}, Configure: func(c *config.Config) {
		c.Log = config.Log{Level: "debug", Format: "json", AuditFile: filepath.Join(c.Storage.Dir, "..", "audit.log")}
		for _, change := range configure {
			change(c)
		}
	}}
}

func user(name string, id mcid.System) string { return "sip:" + name + "@" + rig.Domain(id) }

func medics() *adhocv1.Criteria {
	return &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"medic"}}}}
}

// start runs systems that are all partners of each other.
func start(t *testing.T, specs ...rig.Spec) []*system {
	t.Helper()
	r, err := rig.Start(t.Context(), rig.Options{Dir: t.TempDir(), Systems: specs, Binary: "mcgw"})
	check(t, err)
	var systems []*system
	for _, s := range r.Systems {
		systems = append(systems, &system{s, t, r, s.Gateways[0], &s.Gateways[0].Config})
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
		for _, s := range systems {
			log := s.read("gateway.log")
			if strings.Contains(log, "DATA RACE") || strings.Contains(log, "a call failed") || t.Failed() {
				t.Errorf("the logs of %s:\n%.6000s\n%.3000s", s.ID, log, s.read("audit.log"))
			}
		}
	})
	return systems
}

func pair(t *testing.T, specA, specB rig.Spec) (a, b *system) {
	t.Helper()
	systems := start(t, specA, specB)
	return systems[0], systems[1]
}

func (s *system) file(name string) string { return filepath.Join(s.Dir, name) }

func (s *system) read(name string) string {
	s.t.Helper()
	data, err := os.ReadFile(s.file(name))
	check(s.t, err)
	return string(data)
}

func (s *system) write(name, content string) {
	s.t.Helper()
	check(s.t, os.WriteFile(s.file(name), []byte(content), 0o600))
}

func (s *system) settle() {
	s.t.Helper()
	check(s.t, s.rig.Settle(s.t.Context()))
}

// try runs a command in the system's folder.
func (s *system) try(args ...string) (stdout, stderr string, code int) {
	var out, errs bytes.Buffer
	cmd := exec.CommandContext(s.t.Context(), "mcgw", args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = s.Dir, &out, &errs
	_ = cmd.Run() // A command that did not start has the code -1.
	return out.String(), errs.String(), cmd.ProcessState.ExitCode()
}

func (s *system) mcgw(args ...string) string {
	s.t.Helper()
	stdout, stderr, code := s.try(args...)
	if code != 0 {
		s.t.Fatalf("mcgw %s ended with %d:\n%s%s", strings.Join(args, " "), code, stdout, stderr)
	}
	return stdout
}

func (s *system) status() *adminv1.Status {
	s.t.Helper()
	status, err := s.Admin.GetStatus(s.t.Context(), &adminv1.GetStatusRequest{})
	check(s.t, err)
	return status
}

// link returns the state of the link to a partner, or nil if it is none.
func (s *system) link(to *system) *adminv1.Partner {
	for _, partner := range s.status().GetPartners() {
		if partner.GetSystem() == string(to.ID) {
			return partner
		}
	}
	return nil
}

// record is one line of a log.
type record map[string]any

// records returns the lines of a log that have a message. Every line must be JSON.
func (s *system) records(log, message string) (records []record) {
	s.t.Helper()
	for line := range strings.Lines(s.read(log)) {
		var r record
		if err := json.Unmarshal([]byte(line), &r); err != nil && strings.HasSuffix(line, "\n") {
			s.t.Fatalf("%s has a line that is not JSON: %s", log, line)
		}
		if text, _ := r["msg"].(string); strings.HasPrefix(text, message) {
			records = append(records, r)
		}
	}
	return records
}

// next does something, and returns the first record with a message that follows.
func (s *system) next(log, message string, do func()) record {
	s.t.Helper()
	before := len(s.records(log, message))
	do()
	eventually(s.t, log+" said "+message, func() bool { return len(s.records(log, message)) > before })
	return s.records(log, message)[before]
}

func (s *system) save()   { check(s.t, s.config.Save(s.gateway.ConfigFile)) }
func (s *system) hangUp() { check(s.t, s.gateway.Process.Signal(syscall.SIGHUP)) }

// reload puts the config in force.
func (s *system) reload() {
	s.t.Helper()
	s.next("audit.log", "reloaded", func() { s.save(); s.hangUp() })
}

// call has ann start a session, and returns its ID.
func (s *system) call(setup *adhocv1.Setup) string {
	s.t.Helper()
	started, err := s.Admin.StartSession(s.t.Context(), &adminv1.StartSessionRequest{Setup: s.by(setup)})
	check(s.t, err)
	return started.GetSession().GetSessionId()
}

func (s *system) by(setup *adhocv1.Setup) *adhocv1.Setup {
	setup.Service, setup.Initiator = adhocv1.Service_SERVICE_MCPTT, user("ann", s.ID)
	return setup
}

func invitingBob(of *system) *adhocv1.Setup {
	return &adhocv1.Setup{Invitees: []*adhocv1.Invitee{{User: user("bob", of.ID)}}}
}

// holds reports whether the MC server has one of its users in a session.
func (s *system) holds(name, session string) bool {
	return slices.Contains(s.Server.Joined(session), user(name, s.ID))
}

func (s *system) awaitJoin(name, session string) {
	s.t.Helper()
	eventually(s.t, user(name, s.ID)+" joined", func() bool { return s.holds(name, session) })
}

func (s *system) authority() *certs.Authority {
	s.t.Helper()
	authority, err := certs.LoadAuthority(s.file("certs/ca.crt"), s.file("certs/ca.key"))
	check(s.t, err)
	return authority
}

// revoke lists one of the system's certificates, and returns the list's file.
func (s *system) revoke(name string) string {
	s.t.Helper()
	chain, err := certs.ReadCertificates(s.file("certs/" + name + ".crt"))
	check(s.t, err)
	check(s.t, s.authority().Revoke(s.file("certs/revoked.crl"), chain[0]))
	return s.file("certs/revoked.crl")
}

// secureAdmin restarts the gateway with TLS for admins, and with the client
// certificates certs/viewer.crt and certs/operator.crt in those roles.
func (s *system) secureAdmin() {
	s.t.Helper()
	for _, role := range []config.Role{config.RoleViewer, config.RoleOperator} {
		name := string(role) + "." + rig.Domain(s.ID)
		s.issue(string(role), certs.Request{Names: []string{name}})
		trust := config.Trust{Name: name, Roots: s.file("certs/ca.crt")}
		s.config.Admin.Clients = append(s.config.Admin.Clients, config.Client{Role: role, Trust: trust})
	}
	s.config.Admin.TLS = true
	check(s.t, s.Restart())
	client, err := adminclient.New(adminclient.Options{URL: s.adminURL(), Token: s.Token, TLS: s.tlsFor(caller{})})
	check(s.t, err)
	s.Admin, s.gateway.Admin = client, client
	s.settle()
}
