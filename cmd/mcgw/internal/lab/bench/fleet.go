package bench

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// systemIDs name the systems of a fleet. The first is the primary of every timed session.
var systemIDs = []mcid.System{"a", "b", "c"}

// layout describes a fleet.
type layout struct {
	systems int
	// proxies lets the links be delayed.
	proxies bool
	// primary and partners observe what those systems' servers are asked and told.
	primary, partners func(sim.Event)
	// sip, if set, has each system's server speak SIP.
	sip map[mcid.System]*rig.SIP
	// configure, if set, has the last word on each config.
	configure func(*config.Config)
}

// fleet is fresh systems, each a gateway process and a simulated server in this one.
type fleet struct {
	*trial
	*rig.Rig
	primary *rig.System
	probes  map[mcid.System]probe
	// launched is when a gateway process was last started.
	launched time.Time
}

// withFleet starts a fleet, lends it to use, and stops it.
func (t *trial) withFleet(ctx context.Context, l layout, use func(*fleet) error) error {
	dir, err := os.MkdirTemp(t.dir, "fleet-")
	if err != nil {
		return err
	}
	f := &fleet{trial: t, probes: map[mcid.System]probe{}}
	options := rig.Options{
		Dir: dir, Binary: t.Binary, Proxies: l.proxies, Heartbeat: config.Default().Federation.HeartbeatInterval,
		Prepare: func(g *rig.Gateway, child *exec.Cmd) (err error) {
			f.probes[g.Config.System.ID], err = newProbe(child)
			f.launched = time.Now()
			return err
		},
	}
	for _, id := range systemIDs[:l.systems] {
		options.Systems = append(options.Systems, rig.Spec{ID: id, Observe: l.partners, SIP: l.sip[id], Configure: func(c *config.Config) {
			if t.configure(c, filepath.Base(dir)); l.configure != nil {
				l.configure(c)
			}
		}})
	}
	options.Systems[0].Observe = l.primary
	if f.Rig, err = rig.Start(ctx, options); err != nil {
		return err
	}
	if f.primary = f.Systems[0]; l.sip == nil {
		err = enrolDispatcher(ctx, f.primary)
	}
	if err == nil {
		err = use(f)
	}
	return errors.Join(err, f.Close())
}

// configure departs from the defaults only where the workloads need it.
func (t *trial) configure(c *config.Config, fleet string) {
	const unlimited = 1_000_000
	c.Policy.ExitMargin, c.Policy.ExitDelay = 0, 0
	// A slow set-up is to be measured, not concluded without those who are missing.
	c.Policy.AcknowledgeTimeout = joinPatience
	c.Policy.MaxParticipants, c.Limits.Sessions, c.Limits.AdminRequestsPerSecond = unlimited, unlimited, unlimited
	const budget = 100 * unlimited
	c.Limits.Matches, c.Limits.Rows, c.Limits.Vertices = budget, budget, budget
	for i := range c.Partners {
		a := &c.Partners[i].Agreement
		a.MaxParticipants, a.MaxMatches, a.MaxRows, a.MaxVertices = unlimited, budget, budget, budget
	}
	if t.etcd != nil {
		c.Storage.Etcd.Endpoints, c.Storage.Etcd.Prefix = t.etcd, fmt.Sprintf("/%s/%s", fleet, c.System.ID)
	}
}

// call starts a session at the primary.
func (f *fleet) call(ctx context.Context, criteria *adhocv1.Criteria, callType adhocv1.CallType) (string, error) {
	return callFrom(ctx, f.primary, criteria, callType)
}

func callFrom(ctx context.Context, system *rig.System, criteria *adhocv1.Criteria, callType adhocv1.CallType) (string, error) {
	response, err := system.Server.Client().StartSession(ctx, &localv1.StartSessionRequest{
		RequestId: rand.Text(),
		Setup: &adhocv1.Setup{
			Service: adhocv1.Service_SERVICE_MCPTT, Initiator: dispatcherOf(system), SdpOffer: "v=0\r\n",
			Criteria: criteria, CallType: callType,
		},
	})
	return response.GetSessionId(), err
}

// callAll starts an ordinary session for each of the criteria, and lets them settle.
func (f *fleet) callAll(ctx context.Context, criteria ...*adhocv1.Criteria) ([]string, error) {
	sessions := make([]string, len(criteria))
	var calls errgroup.Group
	calls.SetLimit(16)
	for i := range criteria {
		calls.Go(func() (err error) {
			sessions[i], err = f.call(ctx, criteria[i], adhocv1.CallType_CALL_TYPE_UNSPECIFIED)
			return err
		})
	}
	if err := calls.Wait(); err != nil {
		return nil, err
	}
	return sessions, f.Settle(ctx)
}

func (f *fleet) release(ctx context.Context, session string) error {
	_, err := f.primary.Server.Client().ReleaseSession(ctx,
		&localv1.ReleaseSessionRequest{SessionId: session, User: dispatcher})
	return err
}
