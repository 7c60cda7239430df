package interoptest

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"text/template"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

const (
	group = "sip:flood@a.example"
	ann   = "sip:ann@a.example"
	bob   = "sip:bob@b.example"
	cy    = "sip:cy@b.example"

	patience = time.Minute
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func requireTools(t *testing.T) {
	t.Helper()
	for _, tool := range []string{"sipp", "kamailio", "tshark", "text2pcap", "xmllint"} {
		if _, err := exec.LookPath(tool); err != nil && os.Getenv("REQUIRE_SIP_TOOLS") == "" {
			t.Skipf("%s is not on PATH", tool)
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

// system is a gateway with Kamailio before it. The exported fields are for Kamailio's config.
type system struct {
	*rig.System
	t       *testing.T
	service service
	// Kamailio has Secure towards Gateway, and Proxy towards SIPp. It sends the gateway's INVITEs to Calls, and the rest to Messages.
	Gateway, Secure, Proxy, Calls, Messages string
}

// start returns the primary and its partner, once each gateway has reached its proxy.
func start(t *testing.T, service service, configure ...func(*config.Config)) (a, b *system) {
	t.Helper()
	requireTools(t)
	t.Parallel()
	options := rig.Options{Dir: t.TempDir()}
	for _, id := range []mcid.System{"a", "b"} {
		options.Systems = append(options.Systems, rig.Spec{ID: id, SIP: &rig.SIP{TLS: true, Foreign: true}, Configure: func(c *config.Config) {
			c.Policy.DefaultRights = []string{"participate", "view_participants", "modify_participants"}
			c.Partners[0].Agreement.Rights = []string{"modify_participants"}
			c.Policy.PartnerTimeout, c.SIP.AskAgain = patience, patience // Each step waits for a new process.
			for _, change := range configure {
				change(c)
			}
		}})
	}
	r := must(rig.Start(t.Context(), options))
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	var systems []*system
	for _, each := range r.Systems {
		sip := each.Gateways[0].Config.SIP
		s := &system{each, t, service, sip.Listen, sip.Server, udpAddress(t), udpAddress(t), udpAddress(t)}
		s.startProxy()
		systems = append(systems, s)
	}
	for _, s := range systems {
		s.until("the gateway is attached", func() bool { return s.status().GetServer().GetComplete() })
	}
	return systems[0], systems[1]
}

// udpPort returns a port that stays free during a test, as does the next but one, which SIPp wants for video.
// The rig passes over a number whose TCP port is taken.
func udpPort(t *testing.T) int {
	for {
		port, reservation, err := rig.ReservePort()
		must(0, err)
		if free := claim(t, port) && claim(t, port+2); must(free, reservation.Close()) {
			if video, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback, Port: port + 2}); err == nil {
				return must(port, video.Close())
			}
		}
	}
}

var loopback = net.IPv4(127, 0, 0, 1)

func claim(t *testing.T, port int) bool {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: loopback, Port: port})
	if err == nil {
		t.Cleanup(func() { _ = listener.Close() })
	}
	return err == nil
}

func udpAddress(t *testing.T) string { return fmt.Sprint("127.0.0.1:", udpPort(t)) }

func (s *system) file(name string) string { return filepath.Join(s.Dir, name) }

func read(file string) string {
	text, _ := os.ReadFile(file) // What is missing fails whoever looks for something in it.
	return string(text)
}

// startProxy runs Kamailio until the test ends, and then has all that the gateway sent inspected.
func (s *system) startProxy() {
	var cfg bytes.Buffer
	must(0, template.Must(template.ParseFiles("testdata/kamailio.cfg")).Execute(&cfg, s))
	must(0, os.WriteFile(s.file("kamailio.cfg"), cfg.Bytes(), 0o600))
	args := []string{"-DD", "-E", "-f", s.file("kamailio.cfg"), "-Y", s.Dir}
	if modules := must(filepath.Glob(filepath.Dir(must(exec.LookPath("kamailio"))) + "/../lib/*/kamailio/modules")); len(modules) > 0 {
		args = append(args, "-L", modules[0]) // It may have been unpacked anywhere.
	}
	log := must(os.Create(s.file("kamailio.log")))
	proxy := exec.CommandContext(s.t.Context(), "kamailio", args...)
	proxy.Stderr, proxy.Cancel = log, func() error { return proxy.Process.Signal(os.Interrupt) } // So that it ends its children.
	must(0, proxy.Start())
	s.t.Cleanup(func() {
		_, _ = proxy.Wait(), log.Close()
		var sent []string
		for _, line := range wireLine.FindAllStringSubmatch(read(log.Name()), -1) {
			sent = append(sent, string(must(base64.StdEncoding.DecodeString(line[1]))))
		}
		if faults := inspect(s.t, sent); len(faults) > 0 {
			s.t.Errorf("in what the gateway of %s sent:\n%s", s.ID, strings.Join(faults, "\n"))
		}
		if s.t.Failed() {
			s.t.Logf("Kamailio at %s:\n%s\nits gateway:\n%s", s.ID, wireLine.ReplaceAllString(read(log.Name()), ""), read(s.Gateways[0].LogFile))
		}
	})
}

var wireLine = regexp.MustCompile(`.*WIRE (\S+)\n`)

func (s *system) until(what string, holds func() bool) {
	s.t.Helper()
	for began := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > patience {
			s.t.Fatalf("at %s, still waiting until %s", s.ID, what)
		}
	}
}

func (s *system) status() *adminv1.Status {
	return must(s.Admin.GetStatus(s.t.Context(), &adminv1.GetStatusRequest{}))
}

// release has an operator release the live session.
func (s *system) release() {
	live := must(s.Admin.ListSessions(s.t.Context(), &adminv1.ListSessionsRequest{State: adminv1.SessionState_SESSION_STATE_ACTIVE}))
	must(s.Admin.ReleaseSession(s.t.Context(), &adminv1.ReleaseSessionRequest{SessionId: live.GetSessions()[0].GetSessionId()}))
}

func contains(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}
