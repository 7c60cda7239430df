package bench

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/sim"
)

// positions measures how many positions a second one gateway turns into
// answered joins and leaves, against how many a sink discards.
func (t *trial) positions(ctx context.Context) ([]Result, error) {
	const passes = 3
	c, err := t.newCrowd()
	if err != nil {
		return nil, err
	}
	var requests atomic.Int64
	count := func(event sim.Event) {
		if event.Request != nil {
			requests.Add(1)
		}
	}
	onePass := func(sent int) bool { return sent < walkSteps }
	rate := func(took time.Duration) float64 { return float64(walkSteps*c.size()) / took.Seconds() }
	var rates, floors []float64
	err = t.withFleet(ctx, layout{systems: 1, primary: count}, func(f *fleet) error {
		sessions, err := f.gather(ctx, c)
		if err != nil {
			return err
		}
		return f.withSink(ctx, nil, func(sink localv1.LocalServiceClient) error {
			var atSink, atGateway progress
			for pass := range passes {
				began := time.Now()
				if err := c.walk(ctx, sink, &atSink, onePass); err != nil {
					return err
				}
				floors = append(floors, rate(time.Since(began)))

				requests.Store(0)
				if err := f.profiled(fmt.Sprint(pass+1), func() error {
					began := time.Now()
					if err := c.walk(ctx, f.primary.Server.Client(), &atGateway, onePass); err != nil {
						return err
					}
					answered, err := f.lastAnswer(ctx, &requests)
					rates = append(rates, rate(answered.Sub(began)))
					return err
				}); err != nil {
					return err
				}
				t.say("pass %d of %d: %.0f positions/s with %d joins and leaves; discarded, %.0f/s",
					pass+1, passes, rates[pass], requests.Load(), floors[pass])
				if err := f.checkCrowd(ctx, c, sessions, atGateway); err != nil {
					return err
				}
			}
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	return []Result{compare(median(rates), median(floors), positionsPerSecond)}, nil
}

// lastAnswer lets the fleet settle, and returns from when on the primary's server
// got no more requests and had every answer acknowledged. Settling alone ends
// later, for it also waits for notifications, which gather for a while.
func (f *fleet) lastAnswer(ctx context.Context, requests *atomic.Int64) (time.Time, error) {
	quietSince, seen, wasBusy := time.Now(), requests.Load(), true
	settled := make(chan error)
	go func() { settled <- f.Settle(ctx) }()
	for look := time.Tick(time.Millisecond); ; {
		var err error
		var over bool
		select {
		case err = <-settled:
			over = true
		case <-look:
		}
		count, busy := requests.Load(), f.primary.Server.Progress().Unacknowledged > 0
		if wasBusy || busy || count != seen {
			quietSince = time.Now()
		}
		if seen, wasBusy = count, busy; over {
			return quietSince, err
		}
	}
}
