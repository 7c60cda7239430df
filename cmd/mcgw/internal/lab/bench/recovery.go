package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// recovery compares a start on a journal of 1,000,000 profiles and 100,000
// participants with a start on a tenth of that.
func (t *trial) recovery(ctx context.Context) ([]Result, error) {
	const runs = 3
	users := t.scaled(100_000, 10*unitSize)
	return grow(milliseconds, users, 10*users, func(users int) (float64, error) {
		var times []float64
		if err := t.withFleet(ctx, layout{systems: 1}, func(f *fleet) error {
			t.say("journaling %d profiles and %d participants", users, users/10)
			if err := enrol(ctx, f.primary, 0, scatter(t.random, users, middle, 100_000)); err != nil {
				return err
			}
			criteria, members := f.muster(users / 10)
			sessions, err := f.callAll(ctx, criteria...)
			if err != nil {
				return err
			}
			for run := range runs {
				took, err := f.restart(ctx, fmt.Sprintf("%d-%d", users, run+1))
				if err != nil {
					return err
				}
				times = append(times, took)
				// The server is still detached, so all this has come from the journal.
				if err := errors.Join(f.checkUserCount(ctx, users), f.checkAll(ctx, sessions, members)); err != nil {
					return err
				}
			}
			f.primary.Attach()
			if err := f.Settle(ctx); err != nil {
				return err
			}
			return f.checkAll(ctx, sessions, members)
		}); err != nil {
			return 0, err
		}
		t.say("ready: %s", spread(times))
		return median(times), nil
	})
}

// restart kills the primary's gateway, and returns the milliseconds from the
// start of a new process until it is ready. It leaves the server detached.
func (f *fleet) restart(ctx context.Context, phase string) (took float64, err error) {
	if err := errors.Join(f.primary.Detach(), f.primary.Restart()); err != nil {
		return 0, err
	}
	err = f.profiled(phase, func() error {
		err := awaitReady(ctx, f.primary.Admin.URL()+"/readyz")
		took = millis(time.Since(f.launched))
		return err
	})
	return took, err
}

func awaitReady(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	client := &http.Client{Transport: &http.Transport{}}
	defer client.CloseIdleConnections()
	for poll := time.Tick(5 * time.Millisecond); ; {
		response, err := client.Do(request)
		if err == nil {
			_, _ = io.Copy(io.Discard, response.Body) // Only so that the connection is used again.
			response.Body.Close()
			if response.StatusCode == http.StatusOK {
				return nil
			}
			err = errors.New(response.Status)
		}
		select {
		case <-poll:
		case <-ctx.Done():
			return fmt.Errorf("the gateway did not become ready: %w", err)
		}
	}
}
