package bench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/sim"
)

// traffic describes a partner's users who enter the area of one session, each once.
type traffic struct {
	// residents are in the session throughout.
	residents int
	// The first warmUp entries are not counted.
	warmUp, entries, perSecond int
	// passing makes those who have entered leave again between entries, so that
	// the session keeps its size.
	passing bool
}

func (t *trial) steadyEntries() traffic {
	return traffic{warmUp: t.scaled(1000, 10), entries: t.scaled(10_000, 100), perSecond: 1000}
}

// change measures how long an entry takes to become a join request, at 1,000 a second.
func (t *trial) change(ctx context.Context) ([]Result, error) {
	door := newDoor(t.steadyEntries())
	var times, floor []float64
	err := t.withFleet(ctx, layout{systems: 2, partners: door.observe}, func(f *fleet) (err error) {
		if floor, err = f.changeFloor(ctx); err != nil {
			return err
		}
		times, err = f.enter(ctx, door, "")
		return err
	})
	if err != nil {
		return nil, err
	}
	return []Result{
		compare(median(times), median(floor), milliseconds),
		compare(percentile(times, 99), median(floor), milliseconds),
	}, nil
}

// changeGrowth compares an entry into a session of 10,000 with one into a
// session of 100. The sizes take turns, so that both meet the same machine.
func (t *trial) changeGrowth(ctx context.Context) ([]Result, error) {
	const runs = 3
	var medians [2][]float64
	for run := range runs {
		for i, size := range []int{t.scaled(100, 1), t.scaled(10_000, 1)} {
			door := newDoor(traffic{
				residents: size, warmUp: t.scaled(50, 1), entries: t.scaled(200, 5), perSecond: 100, passing: true,
			})
			if err := t.withFleet(ctx, layout{systems: 2, partners: door.observe}, func(f *fleet) error {
				times, err := f.enter(ctx, door, fmt.Sprintf("%d-%d", size, run+1))
				if err == nil {
					medians[i] = append(medians[i], median(times))
				}
				return err
			}); err != nil {
				return nil, err
			}
		}
	}
	return []Result{compare(median(medians[1]), median(medians[0]), milliseconds)}, nil
}

// changeFloor times the least that a change can cost: two round trips to
// another process, and three synced appends beside the journals.
func (f *fleet) changeFloor(ctx context.Context) (times []float64, err error) {
	file, err := os.OpenFile(filepath.Join(f.primary.Dir, "appends"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	record := make([]byte, 256)
	var appends []float64
	err = f.withSink(ctx, nil, func(sink localv1.LocalServiceClient) (err error) {
		times, err = timed(f.scaled(2000, 20), func() error {
			three, err := timed(3, func() error {
				_, err := file.Write(record)
				return errors.Join(err, file.Sync())
			})
			appends = append(appends, three...)
			return errors.Join(err, roundTrip(ctx, sink), roundTrip(ctx, sink))
		})
		return err
	})
	if err != nil {
		return nil, err
	}
	f.say("two round trips and three appends: %s; one append, %s ms", spread(times), figure(median(appends)))
	if median(appends) < 0.01 {
		f.say("warning: a sync costs nothing in %s, which may be in memory; name a disk with --dir", f.dir)
	}
	return times, nil
}

// door notes when the partner's server is first asked to join each entrant.
type door struct {
	traffic
	// numbers are those of the entrants, which come before the residents'.
	numbers map[string]int
	// everyone is closed when all have been asked.
	everyone chan struct{}

	mu      sync.Mutex
	askedAt []time.Time
	// asked lists the entrants in the order in which they were.
	asked []int
}

func newDoor(tr traffic) *door {
	entrants := tr.warmUp + tr.entries
	d := &door{traffic: tr, numbers: map[string]int{}, everyone: make(chan struct{}), askedAt: make([]time.Time, entrants)}
	for number := range entrants {
		d.numbers[userID(systemIDs[1], number)] = number
	}
	return d
}

func (d *door) observe(event sim.Event) {
	number, enters := d.numbers[event.Request.GetUser()]
	if !enters || event.Request.GetKind() != adhocv1.RequestKind_REQUEST_KIND_JOIN {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.askedAt[number].IsZero() {
		d.askedAt[number] = time.Now()
		if d.asked = append(d.asked, number); len(d.asked) == len(d.askedAt) {
			close(d.everyone)
		}
	}
}

func (d *door) askedSoFar() []int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.asked
}

// enter plays a door's traffic, and returns the milliseconds from each entry to its join request.
func (f *fleet) enter(ctx context.Context, d *door, phase string) ([]float64, error) {
	partner, entrants := f.Systems[1], len(d.askedAt)
	outside, inside := offScene(f.random, entrants), onScene(f.random, entrants)
	places := slices.Concat(outside, onScene(f.random, d.residents))
	if err := enrol(ctx, partner, 0, places); err != nil {
		return nil, err
	}
	sessions, err := f.callAll(ctx, scene.criteria())
	if err != nil {
		return nil, err
	}
	ids := userIDs(partner.ID, 0, entrants)
	enteredAt, left := make([]time.Time, entrants), 0
	play := func(send sender) error {
		move := func(number int, to point) error {
			places[number] = to
			return send(&localv1.StreamPositionsRequest{Positions: []*adhocv1.Position{to.of(ids[number])}})
		}
		// Entries take every tick, or every other one if exits come between.
		ticks := 1
		if d.passing {
			ticks = 2
		}
		return f.pace(ctx, ticks*(entrants-1)+1, ticks*d.perSecond, func(tick int, from time.Time) error {
			if number := tick / ticks; tick%ticks == 0 {
				enteredAt[number] = from
				return move(number, inside[number])
			}
			// Nobody leaves before being asked: the gateway would rightly drop both changes.
			for asked := d.askedSoFar(); left < len(asked); left++ {
				if err := move(asked[left], outside[asked[left]]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err := f.profiled(phase, func() error {
		if err := feed(ctx, partner.Server.Client(), play); err != nil {
			return err
		}
		return d.await(ctx)
	}); err != nil {
		return nil, err
	}
	if err := f.Settle(ctx); err != nil {
		return nil, err
	}
	members := scene.members(partner.ID, places)
	if err := f.check(ctx, sessions[0], members); err != nil {
		return nil, err
	}
	var times []float64
	for number := d.warmUp; number < entrants; number++ {
		times = append(times, millis(d.askedAt[number].Sub(enteredAt[number])))
	}
	f.say("entries into a session that ends with %d: %s", len(members), spread(times))
	return times, nil
}

func (d *door) await(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, joinPatience)
	defer cancel()
	select {
	case <-d.everyone:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("of %d entrants, %d were asked to join: %w", len(d.askedAt), len(d.askedSoFar()), ctx.Err())
	}
}
