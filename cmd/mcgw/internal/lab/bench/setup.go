package bench

import (
	"context"
	"fmt"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

const (
	setupRuns = 5
	// farDelay is added in each direction between systems that are far apart.
	farDelay = 25 * time.Millisecond
)

// setupGrowth compares a set-up of 10,000 participants with one of 1,000.
func (t *trial) setupGrowth(ctx context.Context) ([]Result, error) {
	size := t.scaled(1000, 10)
	return grow(milliseconds, size, 10*size, func(size int) (took float64, err error) {
		r := newResponses()
		err = t.withFleet(ctx, layout{systems: 3, primary: r.observe}, func(f *fleet) (err error) {
			took, err = f.setUp(ctx, r, size)
			return err
		})
		return took, err
	})
}

// setupFar compares set-ups over slow links with a bare round trip over one of
// them, so that the ratio is a number of round trips.
func (t *trial) setupFar(ctx context.Context) ([]Result, error) {
	var results []Result
	for _, size := range []int{t.scaled(100, 10), t.scaled(10_000, 10)} {
		r := newResponses()
		if err := t.withFleet(ctx, layout{systems: 3, proxies: true, primary: r.observe}, func(f *fleet) error {
			for _, partner := range systemIDs[1:] {
				f.Link(f.primary.ID, partner).Delay(farDelay)
			}
			took, err := f.setUp(ctx, r, size)
			if err != nil {
				return err
			}
			return f.withSink(ctx, f.Link(f.primary.ID, systemIDs[1]), func(sink localv1.LocalServiceClient) error {
				trips, err := timed(setupRuns, func() error { return roundTrip(ctx, sink) })
				if err == nil {
					t.say("a bare round trip: %s", spread(trips))
					results = append(results, compare(took, median(trips), milliseconds))
				}
				return err
			})
		}); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// setUp shares so many participants among the systems, beside as many users who do
// not match, and returns the median milliseconds from the request until all have joined.
func (f *fleet) setUp(ctx context.Context, r *responses, size int) (float64, error) {
	var want []string
	for i, system := range f.Systems {
		share := (size + i) / len(f.Systems)
		places := slices.Concat(onScene(f.random, share), offScene(f.random, share))
		if err := enrol(ctx, system, 0, places); err != nil {
			return 0, err
		}
		want = append(want, scene.members(system.ID, places)...)
	}
	var times []float64
	for run := range 1 + setupRuns {
		var session string
		if err := f.profiled(fmt.Sprintf("%d-%d", size, run), func() (err error) {
			began := time.Now()
			if session, err = f.call(ctx, scene.criteria(), adhocv1.CallType_CALL_TYPE_UNSPECIFIED); err != nil {
				return err
			}
			full, err := r.await(ctx, session, want)
			times = append(times, millis(full.Sub(began)))
			return err
		}); err != nil {
			return 0, err
		}
		if err := f.checkAndRelease(ctx, session, want); err != nil {
			return 0, err
		}
	}
	f.say("%d participants: %s, after a first of %s ms", size, spread(times[1:]), figure(times[0]))
	return median(times[1:]), nil
}

func (f *fleet) checkAndRelease(ctx context.Context, session string, want []string) error {
	if err := f.Settle(ctx); err != nil {
		return err
	}
	if err := f.check(ctx, session, want); err != nil {
		return err
	}
	if err := f.release(ctx, session); err != nil {
		return err
	}
	return f.Settle(ctx)
}
