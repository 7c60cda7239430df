package journal

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// Standbys wait for a third of the lease, in which there are ten renewals.
	renewalsPerLease = 30
	leastRenewalGap  = 100 * time.Millisecond
	// revokeTimeout bounds a Release when etcd is out of reach. The lease then ends by itself.
	revokeTimeout = 2 * time.Second
)

var errDeposed = errors.New("this process has lost its etcd lease, and another may be the journal's writer")

// lease is an etcd lease, with the time until which it lasts unless a standby revokes it.
type lease struct {
	id      clientv3.LeaseID
	ttl     time.Duration
	trusted time.Time
}

// campaign tries to become the writer of the journal as it was seen. It returns nil if another process
// is the writer, or has written since. There is no queue, so a standby that has died delays nobody.
func (j *etcdJournal) campaign(ctx context.Context, seen control) (*etcdStorage, error) {
	var l lease
	err := j.retry(ctx, func(ctx context.Context) error {
		asked := time.Now()
		resp, err := j.client.Grant(ctx, j.ttl)
		if err == nil {
			ttl := time.Duration(resp.TTL) * time.Second
			l = lease{resp.ID, ttl, asked.Add(ttl)}
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	leader, log := j.keys.leader(), j.keys.log()
	claim := []clientv3.Op{clientv3.OpPut(leader, j.claim(), clientv3.WithLease(l.id))}
	if seen.flaw == nil {
		// Drop the parts of a record that the last writer did not commit.
		claim = append(claim, clientv3.OpDelete(log.at(seen.head.last+1), clientv3.WithRange(log.end())))
		if seen.headRevision == 0 {
			claim = append(claim, clientv3.OpPut(j.keys.head(), string(head{}.encode())))
		}
	}
	resp, err := j.txn(ctx, []clientv3.Cmp{
		clientv3.Compare(clientv3.CreateRevision(leader), "=", 0),
		clientv3.Compare(clientv3.ModRevision(j.keys.head()), "=", seen.headRevision),
	}, claim, []clientv3.Op{clientv3.OpGet(leader)})
	if err != nil || !resp.Succeeded && !l.holds(resp) {
		_ = j.revoke(context.WithoutCancel(ctx), l.id) // it ends by itself otherwise
		if errors.Is(err, rpctypes.ErrLeaseNotFound) {
			err = nil
		}
		return nil, err
	}
	s := &etcdStorage{etcdJournal: j, lease: l, head: seen.head, headRevision: seen.headRevision}
	if seen.headRevision == 0 && seen.flaw == nil {
		s.headRevision = resp.Header.Revision
		if !resp.Succeeded { // an earlier attempt wrote the head together with the leader key
			s.headRevision = resp.Responses[0].GetResponseRange().Kvs[0].ModRevision
		}
	}
	return s, nil
}

// holds reports whether the leader key, read by a transaction's first operation, is on this lease.
func (l lease) holds(resp *clientv3.TxnResponse) bool {
	kvs := resp.Responses[0].GetResponseRange().Kvs
	return len(kvs) > 0 && clientv3.LeaseID(kvs[0].Lease) == l.id
}

// keepAlive renews the lease until ctx ends or the lease can no longer be trusted, and says which.
// Time counts from when a renewal was sent, so this process gives up before etcd lets the lease end.
// Renewals do not wait for each other, so one that went to a member that hangs costs only itself.
func (j *etcdJournal) keepAlive(ctx context.Context, l lease) error {
	var renewals sync.WaitGroup
	defer renewals.Wait()
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	trusted, renewed := l.trusted, make(chan time.Time)
	tick := time.NewTicker(max(l.ttl/renewalsPerLease, leastRenewalGap))
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(time.Until(trusted)):
			return fmt.Errorf("%w: %s has not renewed it for %v", errDeposed, j.place, l.ttl)
		case until := <-renewed:
			if until.After(trusted) {
				trusted = until
			}
		case <-tick.C:
			renewals.Go(func() {
				if err := j.renew(ctx, l, renewed); errors.Is(err, errDeposed) {
					end(err)
				}
			})
		}
	}
}

// renew makes one attempt to extend the lease, and reports until when it did.
func (j *etcdJournal) renew(ctx context.Context, l lease, renewed chan<- time.Time) error {
	until := time.Now().Add(l.ttl)
	ctx, cancel := context.WithDeadline(clientv3.WithRequireLeader(ctx), until)
	defer cancel()
	if _, err := j.client.KeepAliveOnce(ctx, l.id); errors.Is(err, rpctypes.ErrLeaseNotFound) {
		return errDeposed
	} else if err != nil {
		return err
	}
	select {
	case renewed <- until:
	case <-ctx.Done():
	}
	// Someone may have deleted the key and left the lease.
	resp, err := j.client.Txn(ctx).Then(clientv3.OpGet(j.keys.leader())).Commit()
	if err == nil && !l.holds(resp) {
		return errDeposed
	}
	return err
}

func (j *etcdJournal) revoke(ctx context.Context, id clientv3.LeaseID) error {
	ctx, cancel := context.WithTimeout(ctx, revokeTimeout)
	defer cancel()
	return j.retry(ctx, func(ctx context.Context) error {
		if _, err := j.client.Revoke(ctx, id); !errors.Is(err, rpctypes.ErrLeaseNotFound) {
			return err
		}
		return nil
	})
}
