//go:build linux

package soak

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

const (
	zones          = 4
	usersPerSystem = 60
	// Only the first users of each system move. The others show that a fault
	// troubles nobody who stands still.
	movers = 30
	// Each desk has one session at a time. A system's first is never released or
	// given new criteria, so that it lives through many faults.
	desksPerSystem = 4
	movePause      = 20 * time.Millisecond
	deskPause      = 100 * time.Millisecond
)

func responder(n int, system mcid.System) string { return userID(fmt.Sprint("u", n), system) }

// load is the work of one system's users. Its seed fixes each actor's choices,
// but not how they interleave. A change is repeated until it is acknowledged.
type load struct {
	system  *rig.System
	history *history
	moves   *rand.Rand
	desks   []*desk

	stop   context.CancelFunc
	actors sync.WaitGroup
}

// desk is one dispatcher's console.
type desk struct {
	*load
	random   *rand.Rand
	standing bool
	session  *session
}

func newLoad(system *rig.System, h *history, seeds *rand.Rand) *load {
	l := &load{system: system, history: h, moves: rand.New(rand.NewPCG(seeds.Uint64(), 0)), stop: func() {}}
	for i := range desksPerSystem {
		l.desks = append(l.desks, &desk{load: l, random: rand.New(rand.NewPCG(seeds.Uint64(), 0)), standing: i == 0})
	}
	return l
}

// start runs the load until halt. It tells fail of a change that is refused.
func (l *load) start(ctx context.Context, fail func(error)) {
	running, stop := context.WithCancel(ctx)
	l.stop = stop
	repeat := func(act func(context.Context) error, rest time.Duration) {
		l.actors.Go(func() {
			for ; running.Err() == nil; wake.After(running, rest) {
				bounded, cancel := context.WithTimeout(ctx, patience)
				err := act(bounded)
				if cancel(); err != nil && ctx.Err() == nil {
					fail(fmt.Errorf("the load on %s: %w", l.system.ID, err))
					return
				}
			}
		})
	}
	repeat(l.move, movePause)
	for _, d := range l.desks {
		repeat(d.act, deskPause)
	}
}

// halt returns once every change that was begun has been acknowledged.
func (l *load) halt() {
	l.stop()
	l.actors.Wait()
}

// insist makes a call until a gateway answers it.
func insist(ctx context.Context, call func() error) (err error) {
	await(ctx, func() bool {
		err = call()
		return status.Code(err) != codes.Unavailable && status.Code(err) != codes.Canceled
	})
	return err
}

func (l *load) move(ctx context.Context) error {
	user, to := responder(l.moves.IntN(movers), l.system.ID), zone(l.moves.IntN(zones))
	if err := insist(ctx, func() error { return l.system.Server.Move(ctx, to.fix(user)) }); err != nil {
		return err
	}
	l.history.record(func() { l.history.zones[user] = append(l.history.zones[user], to) })
	return nil
}

func (d *desk) act(ctx context.Context) error {
	switch roll := d.random.IntN(20); {
	case d.session == nil || d.session.over():
		return d.setUp(ctx)
	case roll == 0 && !d.standing:
		return d.release(ctx)
	case roll < 6 && !d.standing:
		return d.modifyCriteria(ctx)
	case roll%4 == 0:
		return d.name(ctx)
	}
	return nil
}

func (d *desk) pickZones() []zone {
	first := d.random.IntN(zones)
	return []zone{zone(first), zone((first + 1) % zones)}[:1+d.random.IntN(2)]
}

func (d *desk) setUp(ctx context.Context) error {
	criteria := d.pickZones()
	request := &localv1.StartSessionRequest{RequestId: fmt.Sprint(d.random.Uint64()), Setup: setup(d.system.ID, criteria...)}
	return insist(ctx, func() error {
		started, err := d.system.Server.Client().StartSession(ctx, request)
		if err != nil {
			return err
		}
		d.session = &session{
			id: started.GetSessionId(), primary: d.system.ID, fresh: true,
			criteria: [][]zone{criteria}, marks: map[string][]mark{},
		}
		d.history.record(func() { d.history.sessions[d.session.id] = d.session })
		return nil
	})
}

func (d *desk) modifyCriteria(ctx context.Context) error {
	s, criteria := d.session, d.pickZones()
	return insist(ctx, func() error {
		modified, err := d.system.Server.Client().ModifyCriteria(ctx, &localv1.ModifyCriteriaRequest{
			SessionId: s.id, User: dispatcherOf(s.primary), Criteria: within(criteria...),
		})
		if err == nil {
			d.history.record(func() { s.criteria, s.version = append(s.criteria, criteria), modified.GetCriteriaVersion() })
		}
		return err
	})
}

// name adds or removes by hand a user of any system. Two users in three are
// never named, or in time the criteria would decide for nobody.
func (d *desk) name(ctx context.Context) error {
	s, user := d.session, responder(3*d.random.IntN(usersPerSystem/3), systems[d.random.IntN(len(systems))])
	m, request := stayIn, &localv1.ModifyParticipantsRequest{SessionId: s.id, User: dispatcherOf(s.primary)}
	if d.random.IntN(2) == 0 {
		request.Add = []*adhocv1.Invitee{{User: user}}
	} else {
		m, request.Remove = removed, []*adhocv1.Removal{{User: user}}
	}
	return insist(ctx, func() error {
		modified, err := d.system.Server.Client().ModifyParticipants(ctx, request)
		if refused := modified.GetRefused(); len(refused) > 0 {
			return fmt.Errorf("refused: %v", refused)
		} else if err == nil {
			d.history.record(func() { s.marks[user] = append(s.marksOf(user), m) })
		}
		return err
	})
}

func (d *desk) release(ctx context.Context) error {
	s := d.session
	err := insist(ctx, func() error {
		_, err := d.system.Server.Client().ReleaseSession(ctx, &localv1.ReleaseSessionRequest{
			SessionId: s.id, User: dispatcherOf(s.primary),
		})
		return err
	})
	// A repeated release finds the session unknown. If it is really lost, a checker says so.
	if why := refusal.From(err); err != nil && (why == nil || why.Reason != refusal.UnknownSession) {
		return err
	}
	d.history.record(func() { s.released = true })
	return nil
}
