package bench

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"sync"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/sim"
)

// arrivals are the times at which awaited messages came.
type arrivals chan time.Time

// await returns when the last of so many came.
func (a arrivals) await(ctx context.Context, count int) (last time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, joinPatience)
	defer cancel()
	for i := range count {
		select {
		case last = <-a:
		case <-ctx.Done():
			return last, fmt.Errorf("of %d users, %d were reached: %w", count, i, ctx.Err())
		}
	}
	return last, nil
}

// sipFleet is two systems whose servers speak SIP over TLS. The first calls the second's users.
type sipFleet struct {
	*fleet
	// invited has each INVITE that the partner's server gets, and answered each 200 that comes back.
	invited, answered arrivals
}

// withSIP lends such a fleet, which can await so many legs at a time.
func (t *trial) withSIP(ctx context.Context, legs int, use func(sipFleet) error) error {
	s := sipFleet{invited: make(arrivals, legs), answered: make(arrivals, legs)}
	observer := func(status int, to arrivals) *rig.SIP {
		var seen sync.Map // A 200 is repeated if its ACK is slow.
		return &rig.SIP{TLS: true, Observe: func(m *sipsim.Message, sent bool) {
			if sent || m.Method != "INVITE" || m.Status != status {
				return
			}
			if _, again := seen.LoadOrStore(m.Header("Call-ID"), nil); !again {
				to <- time.Now()
			}
		}}
	}
	servers := map[mcid.System]*rig.SIP{systemIDs[0]: observer(200, s.answered), systemIDs[1]: observer(0, s.invited)}
	return t.withFleet(ctx, layout{systems: 2, sip: servers}, func(f *fleet) error {
		s.fleet = f
		return use(s)
	})
}

// ring invites users to a group, and returns the milliseconds until the last was invited, and until the last had answered.
func (s sipFleet) ring(ctx context.Context, group string, users []string) (invited, answered float64, err error) {
	began := time.Now()
	err = s.primary.SIP.Call(ctx, sipsim.Call{Group: group, Caller: dispatcher, Users: users})
	lastInvite, inviteErr := s.invited.await(ctx, len(users))
	lastAnswer, answerErr := s.answered.await(ctx, len(users))
	return millis(lastInvite.Sub(began)), millis(lastAnswer.Sub(began)), cmp.Or(err, inviteErr, answerErr)
}

// checkLegs is an error unless both servers have a leg for exactly the wanted users.
func (s sipFleet) checkLegs(ctx context.Context, group string, want []string) error {
	return cmp.Or(s.Settle(ctx),
		sameUsers("at the calling server", group, s.primary.SIP.Joined(group), want),
		sameUsers("at the called server", group, s.Systems[1].SIP.Joined(group), want))
}

func groupID(n int) string { return fmt.Sprintf("sip:group-%d@%s", n, rig.Domain(systemIDs[0])) }

// sipGrowth compares setting up 1,000 legs through two gateways with setting up 100.
func (t *trial) sipGrowth(ctx context.Context) ([]Result, error) {
	size := t.scaled(100, 1)
	return grow(milliseconds, size, 10*size, func(size int) (float64, error) {
		var times []float64
		users := userIDs(systemIDs[1], 0, size)
		if err := t.withSIP(ctx, size, func(s sipFleet) error {
			for run := range 1 + setupRuns {
				if err := s.profiled(fmt.Sprintf("%d-%d", size, run), func() error {
					_, took, err := s.ring(ctx, groupID(run), users)
					times = append(times, took)
					return err
				}); err != nil {
					return err
				}
				if err := cmp.Or(s.checkLegs(ctx, groupID(run), users), s.primary.SIP.Release(ctx, groupID(run)), s.checkLegs(ctx, groupID(run), nil)); err != nil {
					return err
				}
			}
			return nil
		}); err != nil {
			return 0, err
		}
		t.say("%d legs: %s, after a first of %s ms", size, spread(times[1:]), figure(times[0]))
		return median(times[1:]), nil
	})
}

// sipInvite compares an INVITE's way from one server to the other with that of a join over gRPC.
func (t *trial) sipInvite(ctx context.Context) ([]Result, error) {
	warmUp := t.scaled(100, 1)
	users := userIDs(systemIDs[1], 0, warmUp+t.scaled(500, 5))
	// Each user is added alone, at gateways that have had time to finish with the last.
	oneByOne := func(f *fleet, way string, add func(user string) (float64, error)) (float64, error) {
		var times []float64
		if err := f.profiled(way, func() error {
			return f.pace(ctx, len(users), 50, func(i int, _ time.Time) error {
				took, err := add(users[i])
				times = append(times, took)
				return err
			})
		}); err != nil {
			return 0, err
		}
		t.say("over %s: %s", way, spread(times[warmUp:]))
		return median(times[warmUp:]), nil
	}

	var join, invite float64
	asked := make(arrivals, len(users))
	err := t.withFleet(ctx, layout{systems: 2, partners: func(e sim.Event) {
		if e.Request.GetKind() == adhocv1.RequestKind_REQUEST_KIND_JOIN {
			asked <- time.Now()
		}
	}}, func(f *fleet) error {
		sessions, err := f.callAll(ctx, scene.criteria())
		if err != nil {
			return err
		}
		join, err = oneByOne(f, "gRPC", func(user string) (float64, error) {
			began := time.Now()
			_, err := f.primary.Server.Client().ModifyParticipants(ctx,
				&localv1.ModifyParticipantsRequest{SessionId: sessions[0], User: dispatcher, Add: []*adhocv1.Invitee{{User: user}}})
			if err != nil {
				return 0, err
			}
			at, err := asked.await(ctx, 1)
			return millis(at.Sub(began)), err
		})
		return cmp.Or(err, f.Settle(ctx), f.check(ctx, sessions[0], users))
	})
	if err != nil {
		return nil, err
	}
	err = t.withSIP(ctx, 1, func(s sipFleet) (err error) {
		invite, err = oneByOne(s.fleet, "SIP", func(user string) (float64, error) {
			took, _, err := s.ring(ctx, groupID(0), []string{user})
			return took, err
		})
		return cmp.Or(err, s.checkLegs(ctx, groupID(0), users))
	})
	return []Result{compare(invite, join, milliseconds)}, err
}

// legBytes measures what an established leg adds to the live heap of the gateway that it costs more.
func (t *trial) legBytes(ctx context.Context) ([]Result, error) {
	legs := t.scaled(2000, 100)
	return grow(heapBytes, legs, 10*legs, func(legs int) (most float64, err error) {
		err = t.withSIP(ctx, sessionSize, func(s sipFleet) error {
			var heaps [2][2]float64
			read := func(when int) (err error) {
				for i, system := range s.Systems {
					if heaps[i][when], err = s.heapOf(system); err != nil {
						return err
					}
				}
				return nil
			}
			if err := cmp.Or(read(0), s.profiled(strconv.Itoa(legs), func() error { return s.fill(ctx, legs) }), read(1)); err != nil {
				return err
			}
			for i, heap := range heaps {
				each := (heap[1] - heap[0]) / float64(legs)
				t.say("%d legs take the live heap of %s from %.1f to %.1f MB: %.0f bytes each", legs, systemIDs[i], heap[0]/1e6, heap[1]/1e6, each)
				most = max(most, each)
			}
			return nil
		})
		return most, err
	})
}

// fill establishes so many legs, in calls of the usual size.
func (s sipFleet) fill(ctx context.Context, legs int) error {
	for first := 0; first < legs; first += sessionSize {
		users := userIDs(systemIDs[1], first, min(first+sessionSize, legs))
		if _, _, err := s.ring(ctx, groupID(first), users); err != nil {
			return err
		}
		if err := s.checkLegs(ctx, groupID(first), users); err != nil {
			return err
		}
	}
	return nil
}
