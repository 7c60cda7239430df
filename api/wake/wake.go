// Package wake wakes a goroutine: when there is work, or when some time has passed.
package wake

import (
	"context"
	"time"
)

// Up leaves a signal in a channel that has room for one, unless one is waiting
// there already.
func Up(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// After waits for d to pass or for ctx to end, and reports whether ctx has lasted.
func After(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err() == nil
}
