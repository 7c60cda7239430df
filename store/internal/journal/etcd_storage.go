package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// sweepBatch is how many keys one transaction deletes. etcd applies nothing else meanwhile.
const sweepBatch = 256

// etcdStorage is the journal while this process holds the leader key. Every write is conditional on that.
type etcdStorage struct {
	*etcdJournal
	lease lease
	term  context.Context
	end   context.CancelCauseFunc
	// denied is signalled when etcd has refused to compact its history.
	denied chan struct{}

	mu           sync.Mutex // held while the head is being written
	head         head
	headRevision int64
}

// startWriter begins the term: the lease is renewed from now until the writer is released.
func (s *etcdStorage) startWriter() *writer {
	w := newWriter(s)
	s.term, s.end, s.denied = w.term, w.end, make(chan struct{}, 1)
	w.background.Go(func() { s.end(s.keepAlive(s.term, s.lease)) })
	return w
}

func (s *etcdStorage) release() error {
	if err := s.revoke(context.Background(), s.lease.id); err != nil {
		return fmt.Errorf("cannot give up the etcd lease, so a standby must wait up to %v: %w", s.lease.ttl, err)
	}
	return nil
}

func (s *etcdStorage) image() image {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.imageAt(s.head, 0)
}

// fenced runs ops if this process is the leader and the conditions hold. If they do not, the response
// holds the leader key and the head.
func (s *etcdStorage) fenced(ctx context.Context, when []clientv3.Cmp, ops ...clientv3.Op) (*clientv3.TxnResponse, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(s.term, func() { cancel(context.Cause(s.term)) })()

	leader := s.keys.leader()
	when = append(when, clientv3.Compare(clientv3.LeaseValue(leader), "=", s.lease.id))
	resp, err := s.txn(ctx, when, ops, []clientv3.Op{clientv3.OpGet(leader), clientv3.OpGet(s.keys.head())})
	if err == nil && !resp.Succeeded && !s.lease.holds(resp) {
		s.end(errDeposed)
		return nil, errDeposed
	}
	return resp, err
}

// stage stores parts that mean nothing until a head covers them.
func (s *etcdStorage) stage(ctx context.Context, parts []clientv3.Op) error {
	for _, part := range parts {
		if _, err := s.fenced(ctx, nil, part); err != nil {
			return err
		}
	}
	return nil
}

// commit moves the head, together with ops. Being conditional on the old head, it takes effect at most
// once, however often it is sent and however late a copy arrives.
func (s *etcdStorage) commit(ctx context.Context, move func(head) head, ops ...clientv3.Op) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := move(s.head)
	frame := next.encode()
	unmoved := clientv3.Compare(clientv3.ModRevision(s.keys.head()), "=", s.headRevision)
	resp, err := s.fenced(ctx, []clientv3.Cmp{unmoved}, append(ops, clientv3.OpPut(s.keys.head(), string(frame)))...)
	if err == nil && resp.Succeeded {
		s.head, s.headRevision = next, resp.Header.Revision
		return nil
	}
	if err == nil {
		if kvs := resp.Responses[1].GetResponseRange().Kvs; len(kvs) > 0 && bytes.Equal(kvs[0].Value, frame) {
			s.head, s.headRevision = next, kvs[0].ModRevision // an earlier attempt got through
			return nil
		}
		err = errors.New("the journal's head in etcd was changed by something other than its writer")
	}
	// With the head unknown nothing is safe any more, least of all tidying.
	s.end(err)
	return err
}

func (s *etcdStorage) append(ctx context.Context, number uint64, record []byte) error {
	parts := s.keys.log().parts(number, record)
	if err := s.stage(ctx, parts[:len(parts)-1]); err != nil {
		return err
	}
	return s.commit(ctx, func(h head) head { return head{h.snapshot, number} }, parts[len(parts)-1])
}

func (s *etcdStorage) compact(ctx context.Context, settle func()) (snapshot, error) {
	s.mu.Lock()
	im, revision := s.imageAt(s.head, 0), s.headRevision
	s.mu.Unlock()
	if im.last == im.through {
		return im.snapshot, nil
	}
	settle()
	if err := s.tidy(ctx); err != nil {
		return snapshot{}, err
	}
	snap, err := s.install(ctx, im.last, im.live(ctx))
	if err != nil {
		return snapshot{}, err
	}
	// What was deleted just now stays for one more round, for the standbys that are still reading it.
	s.compactHistory(ctx, revision)
	return snap, nil
}

// install makes src the snapshot, in place of the old one and of the records up to through.
func (s *etcdStorage) install(ctx context.Context, through uint64, src source) (snapshot, error) {
	chunks := s.keys.chunks(through)
	if err := s.sweep(ctx, string(chunks), chunks.end()); err != nil {
		return snapshot{}, err
	}
	snap, err := writeSnapshot(through, src, func(number uint64, chunk []byte) error {
		return s.stage(ctx, chunks.parts(number, chunk))
	})
	if err != nil {
		return snapshot{}, err
	}
	if err := s.commit(ctx, func(h head) head { return head{snap, max(h.last, through)} }); err != nil {
		return snapshot{}, err
	}
	if err := s.tidy(ctx); err != nil && ctx.Err() == nil {
		s.log.Warn("cannot remove the journal's old snapshot from etcd yet", "error", err)
	}
	return snap, nil
}

// tidy deletes every snapshot but the head's, and the records that it covers.
func (s *etcdStorage) tidy(ctx context.Context) error {
	through := s.image().through
	if err := context.Cause(s.term); err != nil {
		return err
	}
	log, snapshots := s.keys.log(), s.keys.snapshots()
	return errors.Join(
		s.sweep(ctx, string(log), log.at(through+1)),
		s.sweep(ctx, string(snapshots), snapshots.at(through)),
		s.sweep(ctx, snapshots.at(through+1), snapshots.end()),
	)
}

// sweep deletes a range of keys in batches.
func (s *etcdStorage) sweep(ctx context.Context, from, to string) error {
	for {
		resp, err := s.get(ctx, from, clientv3.WithRange(to), clientv3.WithKeysOnly(), clientv3.WithLimit(sweepBatch))
		if err != nil || len(resp.Kvs) == 0 {
			return err
		}
		next := string(resp.Kvs[len(resp.Kvs)-1].Key) + "\x00"
		// A copy of this request that arrives late must not delete what has been written there since.
		unchanged := clientv3.Compare(clientv3.ModRevision(from), "<", resp.Header.Revision+1).WithRange(next)
		batch := clientv3.OpDelete(from, clientv3.WithRange(next))
		if _, err := s.fenced(ctx, []clientv3.Cmp{unchanged}, batch); err != nil {
			return err
		}
		from = next
	}
}
