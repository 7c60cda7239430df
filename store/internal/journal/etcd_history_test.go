package journal

import (
	"context"
	"sync/atomic"
	"testing"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// limitedKV refuses to compact while denied is set, as etcd does to anybody but root.
type limitedKV struct {
	clientv3.KV
	denied atomic.Bool
	asked  atomic.Int32
}

func (kv *limitedKV) Compact(ctx context.Context, rev int64, opts ...clientv3.CompactOption) (*clientv3.CompactResponse, error) {
	defer kv.asked.Add(1)
	if kv.denied.Load() {
		return nil, rpctypes.ErrPermissionDenied
	}
	return kv.KV.Compact(ctx, rev, opts...)
}

func TestTroubleLastsForAsLongAsNobodyCompactsEtcdsHistory(t *testing.T) {
	t.Parallel()
	_, cfg := startCluster(t, 1, defaultPatience)
	var troubled atomic.Bool
	var changes atomic.Int32
	cfg.Trouble = func(detail string) {
		if now := detail != ""; troubled.Swap(now) != now {
			changes.Add(1)
		}
	}
	awaitChange := func(n int32, what string) {
		t.Helper()
		eventually(t, what, func() bool { return changes.Load() == n })
	}
	j := openEtcd(t, cfg)
	kv := &limitedKV{KV: j.client.KV}
	j.client.KV, j.floor, j.historyPatience = kv, testFloor, 0
	w, _ := acquire(t, j)
	eventually(t, "the writer has asked whether it may compact", func() bool { return kv.asked.Load() > 0 })
	awaitChange(0, "a writer that may compact has no trouble")

	kv.denied.Store(true)
	appendChurn(t, w, 1, 30)
	awaitChange(1, "a right that is withdrawn later is noticed")
	settle(t, w)

	now, err := j.readControl(t.Context())
	check(t, err)
	_, err = kv.KV.Compact(t.Context(), now.revision)
	check(t, err)
	appendChurn(t, w, 31, 33)
	awaitChange(2, "etcd is seen to compact")
	awaitChange(3, "it has stopped doing so")

	kv.denied.Store(false)
	awaitChange(4, "the right is back")
}
