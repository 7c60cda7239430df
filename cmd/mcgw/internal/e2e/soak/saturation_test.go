//go:build linux

package soak

import (
	"context"
	"flag"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

var saturate = flag.Duration("saturate", time.Second, "for how long a leader is given all the work that it takes")

// A standby may mistake a busy leader for a frozen one. How often it does is reported, and not asserted.
func TestASaturatedLeaderLosesNobodyWhetherOrNotItIsDeposed(t *testing.T) {
	const feeds, crowd = 4, 250
	t.Parallel()
	defaults := config.Default()
	specs := []rig.Spec{cast("a", 2, onEtcd(startEtcd(t, 3), defaults.Storage.Etcd.Lease)), cast("b", 1)}
	c := startCallWith(t, rig.Options{Systems: specs, Heartbeat: defaults.Federation.HeartbeatInterval})
	term := func() uint64 { return statusOf(t, leaderOf(t, c.a)).GetEpoch().GetTerm() }
	before := term()

	// Crowds come to the scene and go again, as fast as their positions are taken.
	feeding, stop := context.WithTimeout(t.Context(), *saturate)
	defer stop()
	var moves atomic.Int64
	var feeders sync.WaitGroup
	for feed := range feeds {
		move := func(to zone) {
			fixes := make([]*adhocv1.Position, crowd)
			for i := range fixes {
				fixes[i] = to.fix(userID(fmt.Sprint("crowd-", feed, "-", i), "a"))
			}
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			if err := insist(ctx, func() error { return c.a.Server.Move(ctx, fixes...) }); err != nil {
				t.Error(err)
			}
			moves.Add(crowd)
		}
		feeders.Go(func() {
			for feeding.Err() == nil {
				move(scene)
				move(nowhere)
			}
		})
	}
	feeders.Wait()

	c.awaitJoined(c.a, c.id, "ann", "dispatcher")
	c.awaitJoined(c.b, c.id, "ann")
	c.mustFlow(c.b)
	t.Logf("%d needless takeovers in %v, with %d moves", term()-before, *saturate, moves.Load())
}
