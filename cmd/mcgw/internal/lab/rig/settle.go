package rig

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
)

// settleTimeout applies to a context that has no deadline.
const settleTimeout = 30 * time.Second

// Settle waits until two sweeps of all gateways and simulated servers show the
// same revisions, and nothing left to evaluate or deliver. Cut links, stopped
// systems and detached servers are left aside, and so is what waits for a timer
// or is deferred by a partner's limit. If ctx ends first, the error says what was outstanding.
func (r *Rig) Settle(ctx context.Context) error {
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settleTimeout)
		defer cancel()
	}
	var last sweep
	outstanding := []string{"no gateway has answered"}
	for pause := time.Millisecond; ; pause = min(2*pause, 20*time.Millisecond) {
		for _, system := range r.Systems {
			if err := system.each((*Gateway).died); err != nil {
				return err
			}
		}
		now := r.sweep(ctx)
		switch quiet := len(now.outstanding) == 0; {
		case quiet && last.marks != nil && len(last.outstanding) == 0 && slices.Equal(now.marks, last.marks):
			return nil
		case ctx.Err() != nil:
			return fmt.Errorf("the systems did not settle (%w):\n  %s", ctx.Err(), strings.Join(outstanding, "\n  "))
		case quiet:
			outstanding, pause = []string{"revisions kept changing"}, time.Millisecond
		default:
			outstanding = now.outstanding
		}
		last = now
		wake.After(ctx, pause)
	}
}

// sweep is one look at every system.
type sweep struct {
	marks       []mark
	outstanding []string
}

// mark changes whenever something has happened in a system.
type mark struct {
	revision, sequence uint64
	attachment         string
}

func (s *sweep) expect(holds bool, system mcid.System, format string, args ...any) {
	if !holds {
		s.outstanding = append(s.outstanding, string(system)+": "+fmt.Sprintf(format, args...))
	}
}

func (r *Rig) sweep(ctx context.Context) sweep {
	s := sweep{marks: []mark{}}
	statuses := map[mcid.System]*adminv1.Status{}
	for _, system := range r.Systems {
		if !system.Running() {
			continue
		}
		_, status, err := system.leader(ctx)
		if s.expect(err == nil, system.ID, "%v", err); err != nil {
			continue
		}
		statuses[system.ID] = status
		server := status.GetServer()
		s.marks = append(s.marks, mark{status.GetRevision(), server.GetSequence(), server.GetAttachmentId()})
		s.expect(status.GetEvaluatingSessions() == 0, system.ID,
			"%d sessions are being evaluated", status.GetEvaluatingSessions())
		s.checkServer(system, server)
	}
	for _, system := range r.Systems {
		for _, partner := range statuses[system.ID].GetPartners() {
			id := mcid.System(partner.GetSystem())
			if other := statuses[id]; other != nil && !r.Link(system.ID, id).IsCut() {
				idle := partner.GetInSync() || onlyDeferred(partner)
				s.expect(idle, system.ID, "the link to %s is not in sync (up: %t, sessions owed: %d) %s",
					id, partner.GetUp(), partner.GetOwedSessions(), partner.GetError())
				fresh := sameTerm(partner.GetEpoch(), other.GetEpoch()) && partner.GetHeardTime().AsTime().After(r.disturbed)
				s.expect(fresh || !idle, system.ID,
					"%s has not answered a heartbeat since the last restart, reload or cut", id)
			}
		}
	}
	return s
}

// sameTerm leaves out the protocol revision, which a released gateway does not record.
func sameTerm(a, b *adhocv1.Epoch) bool {
	return a.GetStoreId() == b.GetStoreId() && a.GetTerm() == b.GetTerm()
}

// onlyDeferred reports whether a partner refuses all that it is owed because of a limit.
func onlyDeferred(p *adminv1.Partner) bool {
	return p.GetUp() && p.GetOwedSessions() > 0 && p.GetOwedSessions() == p.GetDeferredSessions()
}

func (s *sweep) checkServer(system *System, server *adminv1.Server) {
	if system.SIP != nil {
		s.checkSIP(system, server)
		return
	}
	if system.stopServer == nil {
		s.expect(!server.GetAttached(), system.ID, "the gateway has not noticed that its server is gone")
		return
	}
	progress := system.Server.Progress()
	if !server.GetComplete() || server.GetAttachmentId() != progress.AttachmentID {
		s.expect(false, system.ID, "the server has not finished attaching")
		return
	}
	s.expect(server.GetOwedSessions() == 0, system.ID, "%d sessions owe the server something", server.GetOwedSessions())
	s.expect(server.GetSequence() == progress.Sequence, system.ID,
		"the server has acted on message %d of %d", progress.Sequence, server.GetSequence())
	s.expect(progress.Unacknowledged == 0, system.ID,
		"%d of the server's reports are unacknowledged", progress.Unacknowledged)
}

// Leader returns the gateway that is ready now, or says why none is.
func (s *System) Leader(ctx context.Context) (*Gateway, error) {
	g, _, err := s.leader(ctx)
	return g, err
}

// leader asks all processes at once, since one of them may be frozen.
func (s *System) leader(ctx context.Context) (*Gateway, *adminv1.Status, error) {
	type reply struct {
		gateway *Gateway
		status  *adminv1.Status
		err     error
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	running := slices.DeleteFunc(slices.Clone(s.Gateways), func(g *Gateway) bool { return !g.Running() })
	replies := make(chan reply)
	for _, g := range running {
		go func() {
			status, err := g.Admin.GetStatus(ctx, &adminv1.GetStatusRequest{})
			if err == nil && !status.GetReady() {
				err = fmt.Errorf("%s is %s", g.Admin.URL(), status.GetState())
			}
			replies <- reply{g, status, err}
		}()
	}
	var ready reply
	var failures []string
	for range running {
		if r := <-replies; r.err != nil {
			failures = append(failures, r.err.Error())
		} else {
			ready = r
			cancel()
		}
	}
	if ready.gateway == nil {
		return nil, nil, errors.New("no gateway is ready: " + strings.Join(failures, "; "))
	}
	return ready.gateway, ready.status, nil
}
