//go:build linux

package soak

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
	"mcgw.example/mcgw/store/etcdtest"
)

// mustSay runs mcgw on a gateway's config, and checks its outcome and its words.
func mustSay(t *testing.T, g *rig.Gateway, succeeds bool, want string, args ...string) {
	t.Helper()
	out, err := mcgw(t, append(args, "--config", g.ConfigFile)...)
	if (err == nil) != succeeds || !strings.Contains(out, want) {
		t.Fatalf("mcgw %s: want success %t and %q, got %v:\n%s", args[0], succeeds, want, err, out)
	}
}

func backUp(t *testing.T, g *rig.Gateway) (file string) {
	t.Helper()
	file = filepath.Join(t.TempDir(), "backup")
	mustSay(t, g, true, "Saved", "backup", file)
	return file
}

func TestARestoredPrimaryGoesBackAndItsPartnerFollows(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1))
	g := c.a.Gateways[0]
	before, backup := statusOf(t, g).GetEpoch(), backUp(t, g)

	// The removal and the later session will be forgotten. Bob's move is b's to know.
	later := c.start()
	_, err := c.a.Server.Client().ModifyParticipants(patient(t), &localv1.ModifyParticipantsRequest{
		SessionId: c.id, User: dispatcherOf("a"), Remove: []*adhocv1.Removal{{User: userID("ann", "b")}},
	})
	must(t, err)
	must(t, travel(patient(t), c.b, userID("bob", "b"), scene, c.id, true))
	c.awaitJoined(c.b, c.id, "bob")

	mustSay(t, g, false, "in use", "restore", backup, "--overwrite")
	must(t, g.Stop())
	mustSay(t, g, false, "--overwrite", "restore", backup)
	mustSay(t, g, true, "went back to", "restore", backup, "--overwrite")
	must(t, g.Start())

	c.awaitJoined(c.b, c.id, "ann", "bob")
	c.awaitJoined(c.a, c.id, "ann", "dispatcher")
	c.awaitJoined(c.a, later)
	c.awaitJoined(c.b, later)
	must(t, c.Settle(patient(t)))
	if got := c.session(g, c.id).GetCounts().GetJoined(); got != 4 {
		t.Errorf("the primary counts %d in, want 4", got)
	}
	if got := c.session(c.b.Gateways[0], later); got.GetState() != adminv1.SessionState_SESSION_STATE_RELEASED {
		t.Errorf("the partner goes on with the forgotten session: %v", got)
	}
	if statusOf(t, g).GetEpoch().GetStoreId() == before.GetStoreId() {
		t.Error("the restored store passes for the old one")
	}
}

func TestASessionThatAPartnerSawReleasedStaysSoAfterARestoreAndRingsNobody(t *testing.T) {
	t.Parallel()
	for _, partnerLate := range []bool{false, true} {
		t.Run(fmt.Sprint("partner late: ", partnerLate), func(t *testing.T) {
			t.Parallel()
			var rung atomic.Int32
			specs := []rig.Spec{cast("a", 1), cast("b", 1), cast("c", 1)}
			for i := range specs {
				specs[i].Observe = func(e sim.Event) {
					if e.Request.GetKind() == adhocv1.RequestKind_REQUEST_KIND_JOIN {
						rung.Add(1)
					}
				}
			}
			c := startCall(t, specs...)
			g := c.a.Gateways[0]
			must(t, c.Settle(patient(t)))
			backup := backUp(t, g)
			_, err := g.Admin.ReleaseSession(patient(t), &adminv1.ReleaseSessionRequest{SessionId: c.id})
			must(t, err)
			must(t, c.Settle(patient(t)))
			// Those who have come to the scene since would be rung too.
			for _, system := range c.Systems {
				must(t, system.Server.Move(patient(t), scene.fix(userID("bob", system.ID))))
			}
			// The other partner has forgotten the session, and would take it for a new one.
			must(t, c.System("c").Wipe())
			rung.Store(0)

			must(t, errors.Join(g.Stop(), c.b.Stop()))
			mustSay(t, g, true, "went back to", "restore", backup, "--overwrite")
			if !partnerLate {
				must(t, c.b.Start())
				leaderOf(t, c.b)
			}
			must(t, g.Start())
			leaderOf(t, c.a)
			must(t, c.b.Start())
			eventually(t, "the primary has released the session", func() bool {
				return c.session(g, c.id).GetReleaseReason() == adhocv1.ReleaseReason_RELEASE_REASON_RELEASED_BEFORE_RESTORE
			})
			must(t, c.Settle(patient(t)))
			for _, system := range c.Systems {
				c.awaitJoined(system, c.id)
			}
			// A partner that is down is not waited for without end: in doubt, users are rung.
			if !partnerLate && rung.Load() > 0 {
				t.Errorf("%d users were rung", rung.Load())
			}
		})
	}
}

func TestARestoredPartnerCatchesUpWithItsPrimary(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1))
	g := c.b.Gateways[0]
	backup, later := backUp(t, g), c.start()
	must(t, travel(patient(t), c.b, userID("bob", "b"), scene, c.id, true))
	must(t, travel(patient(t), c.b, userID("ann", "b"), nowhere, c.id, false))

	must(t, g.Stop())
	mustSay(t, g, true, "went back to", "restore", backup, "--overwrite")
	must(t, g.Start())
	for _, id := range []string{c.id, later} {
		eventually(t, "the partner determines again, and has one user in", func() bool {
			session := c.session(g, id)
			return session.GetDetermining() && session.GetCounts().GetJoined() == 1
		})
		c.awaitJoined(c.b, id, "bob")
	}
	must(t, travel(patient(t), c.b, userID("ann", "b"), scene, later, true))
	c.awaitJoined(c.b, c.id, "ann", "bob")
}

func TestABackupMovesALiveCallToEtcdOverTLS(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1))
	g, ca := c.a.Gateways[0], filepath.Join(c.a.Dir, "certs", "ca.crt")
	identity := g.Config.Identity // It is valid for 127.0.0.1, so etcd can borrow it.
	cluster, err := etcdtest.StartTLS(t.Context(), workDir(t), 1,
		etcdtest.TLSFiles{Cert: identity.Certificate, Key: identity.Key, ClientCA: ca})
	must(t, err)
	t.Cleanup(cluster.Close)

	backup := backUp(t, g)
	must(t, g.Stop())
	etcd := &g.Config.Storage.Etcd
	etcd.Endpoints, etcd.Roots, etcd.Certificate, etcd.Key = cluster.Endpoints(), ca, identity.Certificate, identity.Key
	g.Config.Storage.Dir = t.TempDir()
	must(t, g.Config.Save(g.ConfigFile))
	mustSay(t, g, true, "went back to", "restore", backup)
	must(t, g.Start())

	c.mustFlow(c.b)
	c.mustFlow(c.a)
	c.mustHoldOnly(g, c.id)
	c.awaitJoined(c.a, c.id, "ann", "dispatcher")
	c.awaitJoined(c.b, c.id, "ann")
	if files, _ := filepath.Glob(filepath.Join(g.Config.Storage.Dir, "journal*")); len(files) > 0 {
		t.Errorf("the gateway has written %v", files)
	}
}
