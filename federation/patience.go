package federation

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
)

// mostPatience is how many times its patience a call may last, however it progresses.
const mostPatience = 40

// errSilent is why a call is given up that shows no progress.
var errSilent = errors.New("deadline exceeded, with no answer and no progress")

var processStart = time.Now()

// moment is a time on the monotonic clock that many goroutines share.
type moment struct{ sinceStart atomic.Int64 }

func (m *moment) mark() { m.sinceStart.Store(int64(time.Since(processStart))) }

func (m *moment) time() time.Time { return processStart.Add(time.Duration(m.sinceStart.Load())) }

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// afterSilence calls f once nothing has happened for d: since now, nor since the
// time that progress returns. After stop has returned, f is not called.
func afterSilence(d time.Duration, progress func() time.Time, f func()) (stop func()) {
	var mu sync.Mutex
	var timer *time.Timer
	mu.Lock()
	defer mu.Unlock()
	timer = time.AfterFunc(d, func() {
		mu.Lock()
		defer mu.Unlock()
		switch left := d - time.Since(progress()); {
		case timer == nil:
		case left > 0:
			timer.Reset(left)
		default:
			f()
		}
	})
	return func() {
		mu.Lock()
		defer mu.Unlock()
		timer.Stop()
		timer = nil
	}
}

// withPatience returns a context that ends with errSilent when there has been no
// progress for as long as patience. The function done is to be called once.
func withPatience(ctx context.Context, patience time.Duration, progress func() time.Time) (_ context.Context, done func()) {
	ctx, giveUp := context.WithCancelCause(ctx)
	ctx, cancel := context.WithTimeout(ctx, mostPatience*max(patience, minBeatTimeout))
	stop := afterSilence(patience, progress, func() { giveUp(errSilent) })
	return ctx, func() {
		stop()
		cancel()
		giveUp(nil)
	}
}
