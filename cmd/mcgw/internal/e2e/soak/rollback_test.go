//go:build linux

package soak

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/store/etcdtest"
)

// snapshot copies a folder that nothing is writing to, and returns the function that puts the copy back.
func snapshot(t *testing.T, dir string) (rollBack func()) {
	copied := filepath.Join(t.TempDir(), "snapshot")
	must(t, os.CopyFS(copied, os.DirFS(dir)))
	return func() {
		must(t, os.RemoveAll(dir))
		must(t, os.CopyFS(dir, os.DirFS(copied)))
	}
}

func (c *call) snapshotOfA() (rollBack func()) {
	must(c.t, c.Settle(patient(c.t)))
	must(c.t, c.a.Stop())
	putBack := snapshot(c.t, c.a.Gateways[0].Config.Storage.Dir)
	must(c.t, c.a.Start())
	leaderOf(c.t, c.a)
	return func() {
		must(c.t, c.Settle(patient(c.t)))
		must(c.t, c.a.Stop())
		putBack()
		must(c.t, c.a.Start())
	}
}

// mustRecover waits for a new store, and checks that users of both systems come and go.
func (c *call) mustRecover(before *adhocv1.Epoch, because string) {
	c.t.Helper()
	eventually(c.t, "a has a new store", func() bool {
		leader, _ := c.a.Leader(c.t.Context())
		return leader != nil && statusOf(c.t, leader).GetEpoch().GetStoreId() != before.GetStoreId()
	})
	for _, system := range c.Systems {
		c.mustFlow(system)
	}
	if !slices.ContainsFunc(c.a.Gateways, func(g *rig.Gateway) bool {
		log, _ := os.ReadFile(g.LogFile)
		return strings.Contains(string(log), because)
	}) {
		c.t.Errorf("no log says %q", because)
	}
}

func TestADiskThatWasRolledBackIsNoticedByAPartnersMark(t *testing.T) {
	t.Parallel()
	for name, restarts := range map[string]int{"the term falls": 2, "the term stays": 0} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := startCall(t, cast("a", 1), cast("b", 1))
			ended := c.start()
			rollBack := c.snapshotOfA()
			for range restarts {
				must(t, c.a.Restart())
				leaderOf(t, c.a)
			}
			_, err := c.a.Admin.ReleaseSession(patient(t), &adminv1.ReleaseSessionRequest{SessionId: ended})
			must(t, err)
			c.mustFlow(c.b)
			before := statusOf(t, c.a.Gateways[0]).GetEpoch()
			must(t, c.a.Detach()) // So that the partner alone can tell.
			rollBack()
			eventually(t, "the partner has told", func() bool {
				log, _ := os.ReadFile(c.a.Gateways[0].LogFile)
				return strings.Contains(string(log), "b has seen a later state")
			})
			c.a.Attach()
			c.mustRecover(before, "recovered as after a restore")
			must(t, c.Settle(patient(t)))
			c.awaitJoined(c.a, ended)
			c.awaitJoined(c.b, ended)
		})
	}
}

func TestADiskThatWasRolledBackIsNoticedByTheServersTerm(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1))
	rollBack := c.snapshotOfA()
	must(t, c.a.Restart())
	c.mustFlow(c.a)
	before := statusOf(t, c.a.Gateways[0]).GetEpoch()
	rollBack()
	c.mustRecover(before, "the MC server has seen a later term")
}

func TestEtcdFromAnEarlierSnapshotIsNoticedByTheRunningGateways(t *testing.T) {
	t.Parallel()
	dir := workDir(t)
	cluster, err := etcdtest.Start(t.Context(), dir, 1)
	must(t, err)
	t.Cleanup(cluster.Close)
	c := startCall(t, cast("a", 2, onEtcd(cluster, time.Second)), cast("b", 1))
	members, err := filepath.Glob(filepath.Join(dir, "etcd-*", "member0"))
	must(t, err)
	cluster.Kill(0)
	rollBack := snapshot(t, members[0])
	must(t, cluster.Restart(0))
	for range 2 {
		leader := leaderOf(t, c.a)
		must(t, leader.Stop())
		must(t, leader.Start())
		c.mustFlow(c.b)
	}
	before := statusOf(t, leaderOf(t, c.a)).GetEpoch()
	cluster.Kill(0)
	rollBack()
	must(t, cluster.Restart(0))
	c.mustRecover(before, "recovered as after a restore")
}

func (c *call) mustNeedRecovery() {
	c.t.Helper()
	g := c.a.Gateways[0]
	eventually(c.t, "/readyz names the remedy", func() bool {
		code, body := get(c.t.Context(), g, "/readyz")
		return code == http.StatusServiceUnavailable && strings.Contains(body, "mcgw recover")
	})
	mustSay(c.t, g, false, "mcgw recover", "status")
	mustSay(c.t, g, false, "mcgw recover", "partners", "check")
}

func TestAJournalThatHasBeenReplacedServesOnlyOnAnOperatorsWord(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1))
	g, rollBack := c.a.Gateways[0], c.snapshotOfA()
	first := statusOf(t, g).GetEpoch()
	mustSay(t, g, false, "no sign of a rollback", "recover")
	mustSay(t, g, true, "will resync", "recover", "--force")
	c.mustRecover(first, "as operator has said")
	second := statusOf(t, g).GetEpoch()

	rollBack()
	c.mustNeedRecovery()
	if heard := statusOf(t, c.b.Gateways[0]).GetPartners()[0].GetEpoch(); heard.GetStoreId() != second.GetStoreId() {
		t.Errorf("the partner has let the replaced store back in: %v", heard)
	}
	mustSay(t, g, true, "will resync", "recover")
	c.mustRecover(first, "as operator has said")
}

func TestARefusalWithoutProofIsShownAndStopsNoLocalCall(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1))
	before := statusOf(t, c.a.Gateways[0]).GetEpoch()
	// As to a partner that keeps no marks, after a rollback.
	_, err := federationv1.NewFederationServiceClient(c.asPartner(c.b.Gateways[0], c.a)).Heartbeat(patient(t),
		&federationv1.HeartbeatRequest{Epoch: &adhocv1.Epoch{StoreId: before.GetStoreId(), Term: before.GetTerm() + 5, Protocol: 1}})
	must(t, err)
	c.mustNeedRecovery()
	c.mustFlow(c.a)
	mustSay(t, c.a.Gateways[0], true, "will resync", "recover")
	c.mustRecover(before, "as operator has said")
}
