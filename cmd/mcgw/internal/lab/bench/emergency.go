package bench

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
)

const (
	responders           = 50
	emergenciesPerSecond = 20
)

// emergency compares emergency set-ups at a gateway that positions saturate
// with the same at the same gateway while its users stand still.
func (t *trial) emergency(ctx context.Context) ([]Result, error) {
	c, err := t.newCrowd()
	if err != nil {
		return nil, err
	}
	// The responders stand well clear of the crowd, so that it is known who must be called.
	station := fence{center: middle.shifted(c.side/2+10_000, 0), radius: 1000}
	want := userIDs(systemIDs[0], c.size(), c.size()+responders)
	r := newResponses()
	var idle, busy []float64
	err = t.withFleet(ctx, layout{systems: 1, primary: r.observe}, func(f *fleet) error {
		sessions, err := f.gather(ctx, c)
		if err != nil {
			return err
		}
		places := scatter(t.random, responders, station.center, station.radius)
		if err := enrol(ctx, f.primary, c.size(), places); err != nil {
			return err
		}
		if err := f.record(ctx); err != nil { // It must not slow the baseline.
			return err
		}
		if err := f.profiled("idle", func() (err error) {
			idle, err = f.emergencies(ctx, r, station, want)
			return err
		}); err != nil {
			return err
		}
		t.say("idle: %s", spread(idle))

		var at progress
		if err := f.profiled("busy", func() error {
			return f.saturated(ctx, c, &at, func(ctx context.Context) (err error) {
				busy, err = f.emergencies(ctx, r, station, want)
				return err
			})
		}); err != nil {
			return err
		}
		t.say("saturated: %s", spread(busy))
		return f.checkCrowd(ctx, c, sessions, at)
	})
	if err != nil {
		return nil, err
	}
	return []Result{compare(percentile(busy, 99), percentile(idle, 99), milliseconds)}, nil
}

// saturated keeps a crowd walking as fast as the gateway lets it, for as long as work takes.
func (f *fleet) saturated(ctx context.Context, c *crowd, at *progress, work func(context.Context) error) error {
	var done atomic.Bool
	began := time.Now()
	tasks, running := errgroup.WithContext(ctx)
	tasks.Go(func() error {
		return c.walk(running, f.primary.Server.Client(), at, func(int) bool { return !done.Load() })
	})
	tasks.Go(func() error {
		defer done.Store(true)
		return work(running)
	})
	if err := tasks.Wait(); err != nil {
		return err
	}
	if err := f.Settle(ctx); err != nil {
		return err
	}
	sent := 0
	for _, steps := range at {
		sent += steps * c.size() / streams
	}
	f.say("meanwhile the gateway took %.0f positions/s", float64(sent)/time.Since(began).Seconds())
	return nil
}

// emergencies calls the station's users at a fixed rate, however many calls are
// unfinished, and returns the milliseconds until all had joined each.
func (f *fleet) emergencies(ctx context.Context, r *responses, station fence, want []string) ([]float64, error) {
	warmUp := f.scaled(emergenciesPerSecond, 1)
	times := make([]float64, warmUp+f.scaled(15*emergenciesPerSecond, 5))
	calls, ctx := errgroup.WithContext(ctx)
	calls.Go(func() error {
		return f.pace(ctx, len(times), emergenciesPerSecond, func(i int, from time.Time) error {
			calls.Go(func() error {
				session, err := f.call(ctx, station.criteria(), adhocv1.CallType_CALL_TYPE_EMERGENCY)
				if err != nil {
					return err
				}
				full, err := r.await(ctx, session, want)
				if err != nil {
					return err
				}
				times[i] = millis(full.Sub(from))
				return f.release(ctx, session)
			})
			return nil
		})
	})
	if err := calls.Wait(); err != nil {
		return nil, err
	}
	return times[warmUp:], nil
}
