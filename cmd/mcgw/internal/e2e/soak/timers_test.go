//go:build linux

package soak

import (
	"context"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

const timer = 3 * time.Second

// killUntilReleased gives a gateway one short life after another. A timer that
// began anew with each would never run out.
func (c *call) killUntilReleased(system *rig.System, want adhocv1.ReleaseReason) {
	c.t.Helper()
	var session *adminv1.Session
	eventually(c.t, "the session is released", func() bool {
		must(c.t, system.Restart())
		leader := leaderOf(c.t, system)
		life, cancel := context.WithTimeout(c.t.Context(), timer/3)
		defer cancel()
		return await(life, func() bool {
			session = c.session(leader, c.id)
			return session.GetState() == adminv1.SessionState_SESSION_STATE_RELEASED
		})
	})
	if session.GetReleaseReason() != want || session.GetDetermining() {
		c.t.Errorf("got %v, want it ended with %v", session, want)
	}
	if lasted := session.GetReleaseTime().AsTime().Sub(session.GetStartTime().AsTime()); lasted < timer {
		c.t.Errorf("by the gateway's own clock, it was released after only %v", lasted)
	}
}

func TestTheMaximumDurationRunsOnThroughKills(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1, func(c *config.Config) { c.Policy.MaxDuration = timer }), cast("b", 1))
	c.killUntilReleased(c.a, adhocv1.ReleaseReason_RELEASE_REASON_MAX_DURATION)
	c.awaitJoined(c.a, c.id)
	c.awaitJoined(c.b, c.id)
}

func TestAPartnerThatCannotHearOfAReleaseStopsWithItsLeaseThroughKills(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1, func(c *config.Config) { c.Policy.Lease = timer }))
	c.Link("a", "b").Cut()
	_, err := c.a.Server.Client().ReleaseSession(patient(t), &localv1.ReleaseSessionRequest{
		SessionId: c.id, User: dispatcherOf("a"),
	})
	must(t, err)
	c.awaitJoined(c.a, c.id)
	c.killUntilReleased(c.b, adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED)
	c.awaitJoined(c.b, c.id)
}
