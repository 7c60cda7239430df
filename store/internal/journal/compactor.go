package journal

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"mcgw.example/mcgw/api/wake"
)

const (
	// backupGrace is how long a compaction waits for running backups, whose chunks and records it discards.
	// After that they fail, so that a stalled reader cannot fill the disk.
	backupGrace = 2 * time.Minute
	// compactionRetry is the pause after a compaction that failed.
	compactionRetry = 15 * time.Second

	allReaders = math.MaxInt32
)

// compactable is storage whose log can be folded into its snapshot while appends go on.
type compactable interface {
	// compact replaces the snapshot with one that covers the present log. A crash or an error at any
	// point leaves the state as it was. It calls settle once it has chosen the last record to fold.
	compact(ctx context.Context, settle func()) (snapshot, error)
	// tidy removes what an interrupted compaction left behind.
	tidy(ctx context.Context) error
}

// compactor compacts one writer's storage in the background whenever that is due.
type compactor struct {
	storage compactable
	log     *slog.Logger
	wake    chan struct{}
	readers *semaphore.Weighted // a backup holds one unit, a compaction all
	settle  func(context.Context)

	mu    sync.Mutex
	usage *usage
}

func newCompactor(s compactable, u *usage, log *slog.Logger) *compactor {
	return &compactor{
		storage: s, log: log, usage: u,
		wake:    make(chan struct{}, 1),
		readers: semaphore.NewWeighted(allReaders),
	}
}

// appended accounts for a record that has become durable.
func (c *compactor) appended(entries []Entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.usage.observe(entries)
	if c.usage.due() {
		wake.Up(c.wake)
	}
}

func (c *compactor) run(ctx context.Context) {
	if err := c.storage.tidy(ctx); err != nil && ctx.Err() == nil {
		c.log.Warn("cannot remove the remains of an earlier journal compaction", "error", err)
	}
	for ctx.Err() == nil {
		wake, retry := c.wake, (<-chan time.Time)(nil)
		if err := c.compactWhileDue(ctx); err != nil && ctx.Err() == nil {
			c.log.Error("cannot compact the journal, which grows until this is cured", "error", err)
			wake, retry = nil, time.After(compactionRetry)
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-retry:
		}
	}
}

func (c *compactor) compactWhileDue(ctx context.Context) error {
	for {
		c.mu.Lock()
		due, backlog := c.usage.due(), c.usage.backlog
		c.mu.Unlock()
		if !due {
			return nil
		}
		s, err := c.compact(ctx)
		if err != nil {
			return err
		}
		c.mu.Lock()
		c.usage.folded(backlog, s)
		c.mu.Unlock()
		c.log.Debug("compacted the journal", "through", s.through, "bytes", s.size)
	}
}

func (c *compactor) compact(ctx context.Context) (snapshot, error) {
	grace, cancel := context.WithTimeout(ctx, backupGrace)
	defer cancel()
	if c.readers.Acquire(grace, allReaders) == nil {
		defer c.readers.Release(allReaders)
	} else if err := ctx.Err(); err != nil {
		return snapshot{}, err
	}
	return c.storage.compact(ctx, func() {
		if c.settle != nil {
			c.settle(ctx)
		}
	})
}
