package journal

import (
	"context"
	"errors"
	"maps"
	"sync"
	"sync/atomic"
	"testing"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

func prefixSize(t testing.TB, j *etcdJournal) (size int) {
	t.Helper()
	resp, err := j.get(t.Context(), string(j.keys), clientv3.WithPrefix())
	check(t, err)
	for _, kv := range resp.Kvs {
		size += len(kv.Value)
	}
	return size
}

// standby is an Acquire that runs in the background.
type standby struct {
	mu      sync.Mutex
	state   state
	waiting atomic.Bool

	done   chan struct{}
	writer Writer
	err    error
}

func startStandby(t testing.TB, j Journal) *standby {
	s := &standby{state: state{}, done: make(chan struct{})}
	go func() {
		defer close(s.done)
		s.writer, s.err = j.Acquire(t.Context(), func(entries []Entry) error {
			s.mu.Lock()
			defer s.mu.Unlock()
			return s.state.apply(entries)
		}, func() { s.waiting.Store(true) })
	}()
	t.Cleanup(func() { <-s.done })
	eventually(t, "the standby waits", s.waiting.Load)
	return s
}

func (s *standby) sees() state {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.state)
}

func (s *standby) elected(t testing.TB) Writer {
	t.Helper()
	<-s.done
	check(t, s.err)
	return s.writer
}

func TestAStandbyStaysWarmThroughCompactionsAndTakesOverOnRelease(t *testing.T) {
	cfg := etcdConfig(t) // whose lease outlasts the test
	first := openEtcd(t, cfg)
	first.floor = testFloor
	w, _ := acquire(t, first)
	appendChurn(t, w, 1, 30)
	settle(t, w)
	s := startStandby(t, openEtcd(t, cfg))
	s.sees().mustBe(t, churned(30))
	for n := 35; n <= 150; n += 5 {
		appendChurn(t, w, n-4, n)
		eventually(t, "the standby has caught up", func() bool { return s.sees().count() == n })
	}
	if err := restore(t, openEtcd(t, cfg), backupOf(t), true); !errors.Is(err, ErrInUse) {
		t.Fatalf("a restore beside a running gateway: %v", err)
	}
	appendChurn(t, w, 151, 153)
	check(t, w.Release())
	next := s.elected(t)
	s.sees().mustBe(t, churned(153))
	appendChurn(t, next, 154, 160)
	check(t, next.Release())
	stored(t, first).mustBe(t, churned(160))
}

func TestADeposedLeaderCommitsNothing(t *testing.T) {
	for name, record := range map[string][]Entry{"small": set("late", "1"), "large": set("late", noise(1, 2<<20))} {
		t.Run(name, func(t *testing.T) {
			cfg := etcdConfig(t)
			j := openEtcd(t, cfg)
			old, _ := acquire(t, j)
			appendChurn(t, old, 1, 1)
			s := startStandby(t, openEtcd(t, cfg))
			// As after a pause: the lease is over, and its holder has not noticed.
			check(t, j.revoke(t.Context(), old.storage.(*etcdStorage).lease.id))
			next, before := s.elected(t), prefixSize(t, j)
			if err := old.Append(t.Context(), record); !errors.Is(err, errDeposed) {
				t.Fatal(err)
			}
			<-old.Lost()
			check(t, old.Release())
			if after := prefixSize(t, j); after != before {
				t.Fatalf("etcd went from %d to %d bytes", before, after)
			}
			appendChurn(t, next, 2, 2)
			check(t, next.Release())
			stored(t, j).mustBe(t, churned(2))
		})
	}
}

func TestHalfALargeRecordOrSnapshotIsNeverSeenAndIsCleanedUp(t *testing.T) {
	cfg := etcdConfig(t)
	j := openEtcd(t, cfg)
	w, _ := acquire(t, j)
	appendChurn(t, w, 1, 1)
	s := startStandby(t, openEtcd(t, cfg))
	storage, large := w.storage.(*etcdStorage), encodeRecord(nil, 2, set("half", noise(1, 2<<20)))
	check(t, storage.stage(t.Context(), j.keys.log().parts(2, large)[:3]))
	check(t, storage.stage(t.Context(), j.keys.chunks(1).parts(1, large)[:3]))
	check(t, w.Release())

	next := s.elected(t)
	s.sees().mustBe(t, churned(1))
	appendChurn(t, next, 2, 2)
	eventually(t, "the leftovers are gone", func() bool { return prefixSize(t, j) < partSize })
	check(t, next.Release())
	stored(t, j).mustBe(t, churned(2))
}

// answerLoser carries out every transaction, and loses the answer to every other one.
type answerLoser struct {
	clientv3.KV
	calls atomic.Int64
}

type losingTxn struct {
	clientv3.Txn
	lose bool
}

func (kv *answerLoser) Txn(ctx context.Context) clientv3.Txn {
	return losingTxn{kv.KV.Txn(ctx), kv.calls.Add(1)%2 == 1}
}

func (t losingTxn) If(c ...clientv3.Cmp) clientv3.Txn  { return losingTxn{t.Txn.If(c...), t.lose} }
func (t losingTxn) Then(o ...clientv3.Op) clientv3.Txn { return losingTxn{t.Txn.Then(o...), t.lose} }
func (t losingTxn) Else(o ...clientv3.Op) clientv3.Txn { return losingTxn{t.Txn.Else(o...), t.lose} }

func (t losingTxn) Commit() (*clientv3.TxnResponse, error) {
	resp, err := t.Txn.Commit()
	if t.lose {
		return nil, rpctypes.ErrTimeoutDueToConnectionLost
	}
	return resp, err
}

func TestALostAnswerNeitherFailsNorRepeatsAnything(t *testing.T) {
	j := openEtcd(t, etcdConfig(t))
	j.client.KV = &answerLoser{KV: j.client.KV}
	large := noise(1, 1<<20)
	fill(t, j, set("a", "1"), set("b", large), set("a", "2"))
	w, s := acquire(t, j)
	s.mustBe(t, state{"a": "2", "b": large})
	if last := w.storage.image().last; last != 3 {
		t.Fatalf("%d records", last)
	}
}

func TestAStandbyThatMissedARestoreIsToldToReload(t *testing.T) {
	cfg := etcdConfig(t)
	j := openEtcd(t, cfg)
	fill(t, j, churn(1))
	var once sync.Once
	_, err := openEtcd(t, cfg).Acquire(t.Context(), func([]Entry) (err error) {
		once.Do(func() { err = restore(t, j, backupOf(t, set("a", "1")), true) })
		return err
	}, func() {})
	if !errors.Is(err, errBehind) {
		t.Fatal(err)
	}
}

func TestEtcdsHistoryIsCompacted(t *testing.T) {
	j := openEtcd(t, etcdConfig(t))
	j.floor = testFloor
	w, _ := acquire(t, j)
	start, err := j.readControl(t.Context())
	check(t, err)
	appendChurn(t, w, 1, 30)
	settle(t, w)
	_, err = j.get(t.Context(), j.keys.head(), clientv3.WithRev(start.revision))
	if !errors.Is(err, rpctypes.ErrCompacted) {
		t.Fatal(err)
	}
}

func TestKeysMissingFromEtcdAreDamageAndCanBeRestoredOver(t *testing.T) {
	for name, key := range map[string]func(keyspace, head) string{
		"head":  func(k keyspace, _ head) string { return k.head() },
		"chunk": func(k keyspace, h head) string { return k.chunks(h.through).at(1) },
		"gap":   func(k keyspace, h head) string { return k.log().at(h.last - 2) },
		"part":  func(k keyspace, h head) string { return k.log().at(h.last-1) + "0001" },
		"tail":  func(k keyspace, h head) string { return k.log().at(h.last) },
	} {
		t.Run(name, func(t *testing.T) {
			j, backup := openEtcd(t, etcdConfig(t)), backupOf(t, churn(1))
			check(t, restore(t, j, backup, false))
			fill(t, j, churn(2), set("large", noise(1, 3*partSize)), churn(3))
			now, err := j.readControl(t.Context())
			check(t, err)
			_, err = j.client.Delete(t.Context(), key(j.keys, now.head), clientv3.WithPrefix())
			check(t, err)
			mustRefuse(t, j, ErrDamaged, "restore a backup")
			check(t, restore(t, j, backup, true))
			fill(t, j, churn(2))
			stored(t, j).mustBe(t, churned(2))
		})
	}
}

func TestANewerFormatInEtcdIsRefused(t *testing.T) {
	j := openEtcd(t, etcdConfig(t))
	_, err := j.client.Put(t.Context(), j.keys.head(), string(newer(head{}.encode())))
	check(t, err)
	mustRefuse(t, j, ErrNewerFormat, "run the newer mcgw")
}
