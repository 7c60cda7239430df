package journal

import (
	"context"
	"errors"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// watchSilence is how long a quiet watch is believed. It may be attached to a member that hangs.
const watchSilence = 500 * time.Millisecond

var errBehind = errors.New("the journal was restored, or compacted past this standby; it must be loaded again")

// follower keeps a caller's state up with the journal while another process writes it.
type follower struct {
	*etcdJournal
	usage   *usage
	apply   func([]Entry) error
	applied head
}

func (f *follower) followUntilElected(ctx context.Context, standby func()) (*etcdStorage, error) {
	now, err := f.readControl(ctx)
	if err = errors.Join(err, now.flaw); err != nil {
		return nil, err
	}
	if err := f.imageAt(now.head, now.revision).replay(ctx, f.usage, f.apply); err != nil {
		return nil, err
	}
	f.applied = now.head
	sentry := sentry{etcdJournal: f.etcdJournal}
	defer sentry.turnTo(ctx, leader{})
	for {
		if sentry.turnTo(ctx, now.leader); now.led {
			standby()
		} else if s, err := f.campaign(ctx, now); s != nil || f.fatal(err) {
			return s, err
		}
		if err := f.watch(ctx, now.revision); f.fatal(err) {
			return nil, err
		}
		next, err := f.readControl(ctx)
		if err = errors.Join(err, next.flaw); err == nil {
			err = f.advance(ctx, next.head, next.revision)
		}
		if err == nil {
			now = next
		} else if f.fatal(err) {
			return nil, err
		}
	}
}

// fatal reports whether err ends the following. An outage of etcd does not: the standby stays warm.
func (f *follower) fatal(err error) bool {
	if errors.Is(err, errUnreachable) {
		f.log.Warn("cannot follow the journal for now", "error", err)
		return false
	}
	return err != nil && !errors.Is(err, rpctypes.ErrCompacted) // then the latest revision will do
}

// watch applies what is committed after a revision, until the leader changes or the watch is in doubt.
func (f *follower) watch(ctx context.Context, after int64) error {
	watching, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	silence := time.AfterFunc(watchSilence, cancel)
	defer silence.Stop()
	responses := f.client.Watch(watching, f.keys.control(), clientv3.WithPrefix(), clientv3.WithRev(after+1))
	for resp := range responses {
		silence.Stop()
		events := resp.Events
		for len(responses) > 0 {
			events = append(events, (<-responses).Events...)
		}
		if changed, err := f.handle(ctx, events); changed || err != nil {
			return err
		}
		silence.Reset(watchSilence)
	}
	return nil
}

// handle applies a run of changes to the control keys, and reports whether the leader changed.
func (f *follower) handle(ctx context.Context, events []*clientv3.Event) (changed bool, err error) {
	latest, revision := f.applied, int64(0)
	for _, event := range events {
		if event.Type == mvccpb.DELETE || string(event.Kv.Key) != f.keys.head() {
			changed = true
			continue
		}
		h, err := decodeHead(event.Kv.Value)
		if err != nil {
			return false, err
		}
		if h.last < f.applied.last {
			continue // seen before the last watch was given up
		}
		// Records are deleted after a new snapshot, so read them as of the revision before it.
		if h.through != latest.through {
			if err := f.advance(ctx, latest, revision); err != nil {
				return false, err
			}
		}
		latest, revision = h, event.Kv.ModRevision
	}
	return changed, f.advance(ctx, latest, revision)
}

// advance applies the records up to h, which was the head at the given revision.
func (f *follower) advance(ctx context.Context, h head, revision int64) error {
	if h.through > f.applied.last || h.last < f.applied.last {
		return errBehind
	}
	if h.through > f.applied.through {
		f.usage.folded(f.usage.backlog, h.snapshot)
		f.applied.snapshot = h.snapshot
	}
	return f.imageAt(h, revision).readLog(ctx, f.applied.last, func(entries []Entry) error {
		f.applied.last++
		f.usage.observe(entries)
		return f.apply(entries)
	})
}
