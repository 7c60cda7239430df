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
	rateSince := func(began time.Time) float64 { return float64(walkSteps*c.size()) / time.Since(began).Seconds() }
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
				floors = append(floors, rateSince(began))

				requests.Store(0)
				if err := f.profiled(fmt.Sprint(pass+1), func() error {
					began := time.Now()
					if err := c.walk(ctx, f.primary.Server.Client(), &atGateway, onePass); err != nil {
						return err
					}
					err := f.Settle(ctx)
					rates = append(rates, rateSince(began))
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
