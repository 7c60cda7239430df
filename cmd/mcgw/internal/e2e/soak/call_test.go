//go:build linux

package soak

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// scene is the zone of a call. In each system ann is there, and bob is not.
const scene zone = 0

// call is a live session of system a, for the tests of one failure each.
type call struct {
	*rig.Rig
	t    *testing.T
	a, b *rig.System
	id   string
}

// cast returns a system for a call.
func cast(id mcid.System, processes int, configure ...func(*config.Config)) rig.Spec {
	return rig.Spec{
		ID: id, Processes: processes,
		Users: []sim.User{dispatcher(id), scene.user(userID("ann", id)), nowhere.user(userID("bob", id))},
		Configure: func(c *config.Config) {
			c.Policy.ExitDelay = 0
			for _, change := range configure {
				change(c)
			}
		},
	}
}

func startCall(t *testing.T, specs ...rig.Spec) *call {
	t.Helper()
	return startCallWith(t, rig.Options{Systems: specs, Proxies: true, Heartbeat: 100 * time.Millisecond})
}

func startCallWith(t *testing.T, options rig.Options) *call {
	t.Helper()
	r := startRig(t, options)
	c := &call{Rig: r, t: t, a: r.System("a"), b: r.System("b")}
	c.id = c.start()
	return c
}

// start sets up another session at the scene, and waits until every ann is in.
func (c *call) start() string {
	c.t.Helper()
	started, err := c.a.Server.Client().StartSession(patient(c.t), &localv1.StartSessionRequest{Setup: setup("a", scene)})
	must(c.t, err)
	for _, system := range c.Systems {
		must(c.t, travel(patient(c.t), system, userID("ann", system.ID), scene, started.GetSessionId(), true))
	}
	return started.GetSessionId()
}

// mustFlow has a system's bob come into the call and go again.
func (c *call) mustFlow(home *rig.System) {
	c.t.Helper()
	must(c.t, travel(patient(c.t), home, userID("bob", home.ID), scene, c.id, true))
	must(c.t, travel(patient(c.t), home, userID("bob", home.ID), nowhere, c.id, false))
}

func (c *call) awaitJoined(home *rig.System, session string, want ...string) {
	c.t.Helper()
	if !await(patient(c.t), func() bool { return slices.Equal(names(home.Server.Joined(session)), want) }) {
		c.t.Fatalf("the server of %s has %v in, want %v", home.ID, home.Server.Joined(session), want)
	}
}

// session returns nil if the gateway does not answer with it.
func (c *call) session(g *rig.Gateway, id string) *adminv1.Session {
	session, _ := g.Admin.GetSession(patient(c.t), &adminv1.GetSessionRequest{SessionId: id})
	return session
}

func (c *call) mustHoldOnly(g *rig.Gateway, want ...string) {
	c.t.Helper()
	sessions, err := adminclient.Collect(g.Admin.Sessions(patient(c.t), &adminv1.ListSessionsRequest{}))
	must(c.t, err)
	var got []string
	for _, session := range sessions {
		got = append(got, session.GetSessionId())
	}
	if wrong := differences(got, want); len(wrong) > 0 {
		c.t.Fatalf("the gateway's list of sessions %v", wrong)
	}
}

// dial connects with the certificate of a system's "server" or of its "gateway".
func (c *call) dial(
	to *rig.System, address string, from *rig.System, part string, options ...grpc.DialOption,
) *grpc.ClientConn {
	c.t.Helper()
	files := filepath.Join(from.Dir, "certs", part)
	identity, err := certs.LoadIdentity(files+".crt", files+".key")
	must(c.t, err)
	trust, err := certs.LoadTrust("gateway."+rig.Domain(to.ID), filepath.Join(to.Dir, "certs", "ca.crt"), "")
	must(c.t, err)
	settings := certs.ClientConfig(func() *certs.Identity { return identity }, func() *certs.Trust { return trust })
	conn, err := grpc.NewClient(address, append(options, grpc.WithTransportCredentials(credentials.NewTLS(settings)))...)
	must(c.t, err)
	c.t.Cleanup(func() { conn.Close() })
	return conn
}

// asServer connects to one process as its system's MC server.
func (c *call) asServer(g *rig.Gateway, options ...grpc.DialOption) *grpc.ClientConn {
	home := c.System(g.Config.System.ID)
	return c.dial(home, g.Config.Local.Listen, home, "server", options...)
}

// asPartner connects to one process as another system's gateway.
func (c *call) asPartner(g *rig.Gateway, from *rig.System) *grpc.ClientConn {
	return c.dial(c.System(g.Config.System.ID), g.Config.Federation.Listen, from, "gateway")
}

func names(ids []string) (short []string) {
	for _, id := range ids {
		name, _, _ := strings.Cut(strings.TrimPrefix(id, "sip:"), "@")
		short = append(short, name)
	}
	return short
}
