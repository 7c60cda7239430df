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
	var m march
	var rates, floors []float64
	err = t.withFleet(ctx, layout{systems: 1, primary: m.count}, func(f *fleet) (err error) {
		if m.sessions, err = f.gather(ctx, c); err != nil {
			return err
		}
		if err := f.record(ctx); err != nil { // It must not slow the sink.
			return err
		}
		return f.withSink(ctx, nil, func(sink localv1.LocalServiceClient) error {
			var atSink progress
			for pass := range passes {
				began := time.Now()
				if err := c.walk(ctx, sink, &atSink, onePass); err != nil {
					return err
				}
				floors = append(floors, c.rate(time.Since(began)))

				took, _, err := f.pass(ctx, c, &m, fmt.Sprint(pass+1))
				if err != nil {
					return err
				}
				rates = append(rates, c.rate(took))
				t.say("pass %d of %d: %.0f positions/s with %d joins and leaves; discarded, %.0f/s",
					pass+1, passes, rates[pass], m.requests.Load(), floors[pass])
				if err := f.checkCrowd(ctx, c, m.sessions, m.at); err != nil {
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

// march is a crowd's walk at one gateway.
type march struct {
	sessions []string
	at       progress
	// requests counts the joins and leaves of the last pass.
	requests atomic.Int64
}

func (m *march) count(event sim.Event) {
	if event.Request != nil {
		m.requests.Add(1)
	}
}

func onePass(sent int) bool { return sent < walkSteps }

func (c *crowd) rate(pass time.Duration) float64 { return float64(walkSteps*c.size()) / pass.Seconds() }

// pass returns how long the next pass takes until its last answer, and until all is settled and on record.
func (f *fleet) pass(ctx context.Context, c *crowd, m *march, phase string) (took, whole time.Duration, err error) {
	m.requests.Store(0)
	err = f.profiled(phase, func() error {
		began := time.Now()
		if err := c.walk(ctx, f.primary.Server.Client(), &m.at, onePass); err != nil {
			return err
		}
		answered, err := f.lastAnswer(ctx, &m.requests)
		if took = answered.Sub(began); err == nil {
			err = f.record(ctx)
		}
		whole = time.Since(began)
		return err
	})
	return took, whole, err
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
