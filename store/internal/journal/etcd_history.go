package journal

import (
	"context"
	"errors"
	"math"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"mcgw.example/mcgw/api/wake"
)

// etcd keeps deleted keys until its history is compacted, and by default stops at its quota. With
// authorisation on, only its root may compact. etcd does not tell whether it compacts by itself, so
// a writer that may not has to watch it happen.
const (
	historyInterval = 5 * time.Second
	// defaultHistoryPatience is how long etcd may go without compacting, once it has been seen to.
	defaultHistoryPatience = 2 * time.Hour

	uncompacted = "this gateway's etcd user may not compact etcd's history, and etcd has not been seen to do so itself; " +
		"run every member with --auto-compaction-mode=periodic --auto-compaction-retention=5m, " +
		"or etcd will reach its quota and stop the gateway"
)

// compactHistory discards etcd's history before a revision, if this user may.
func (s *etcdStorage) compactHistory(ctx context.Context, revision int64) {
	switch err := s.requestCompaction(ctx, revision); {
	case errors.Is(err, rpctypes.ErrPermissionDenied):
		wake.Up(s.denied)
	case err != nil && !errors.Is(err, rpctypes.ErrCompacted) && ctx.Err() == nil:
		s.log.Warn("cannot compact etcd's history; run etcd with auto-compaction", "error", err)
	}
}

func (s *etcdStorage) requestCompaction(ctx context.Context, revision int64) error {
	return s.retry(ctx, func(ctx context.Context) error {
		_, err := s.client.Compact(ctx, revision)
		return err
	})
}

// mayCompact asks for a revision that will never come, so it changes nothing. Without an answer it says no.
func (s *etcdStorage) mayCompact(ctx context.Context) bool {
	return errors.Is(s.requestCompaction(ctx, math.MaxInt64), rpctypes.ErrFutureRev)
}

// watchHistory reports trouble for as long as nobody compacts etcd's history, until ctx ends.
func (s *etcdStorage) watchHistory(ctx context.Context) {
	defer s.trouble("")
	if errors.Is(s.requestCompaction(ctx, math.MaxInt64), rpctypes.ErrPermissionDenied) {
		wake.Up(s.denied)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.denied:
			s.watchAutoCompaction(ctx)
			s.trouble("")
		}
	}
}

// watchAutoCompaction returns when this user may compact after all, or ctx ends.
func (s *etcdStorage) watchAutoCompaction(ctx context.Context) {
	var mark int64 // a revision that the next compaction discards, or 0
	var seen time.Time
	for !s.mayCompact(ctx) {
		resp, err := s.get(ctx, s.keys.head(), clientv3.WithRev(mark), clientv3.WithCountOnly())
		switch {
		case errors.Is(err, rpctypes.ErrCompacted):
			mark, seen = 0, time.Now()
			s.trouble("")
		case err == nil:
			if mark == 0 {
				mark = resp.Header.Revision - 1 // The latest revision is never discarded.
			}
			if time.Since(seen) > s.historyPatience {
				s.trouble(uncompacted)
			}
		}
		if !wake.After(ctx, historyInterval) {
			return
		}
	}
}
