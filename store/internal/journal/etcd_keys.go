package journal

import (
	"context"
	"fmt"
	"strings"

	clientv3 "go.etcd.io/etcd/client/v3"
)

// partSize is where a frame is cut into etcd values, well below etcd's default limit on a request.
const partSize = 2 * chunkSize

// keyspace is a journal's prefix, with a slash at its end.
type keyspace string

// control holds the head and the leader, so that one watch sees both change in order.
func (k keyspace) control() string   { return string(k) + "control/" }
func (k keyspace) head() string      { return k.control() + "head" }
func (k keyspace) leader() string    { return k.control() + "leader" }
func (k keyspace) data() string      { return string(k) + "data/" }
func (k keyspace) log() series       { return series(k.data() + "log/") }
func (k keyspace) snapshots() series { return series(k.data() + "snapshot/") }

func (k keyspace) chunks(through uint64) series { return series(k.snapshots().at(through)) }

// series is the prefix of keys that sort by a number.
type series string

func (s series) at(number uint64) string { return fmt.Sprintf("%s%016x/", s, number) }
func (s series) end() string             { return clientv3.GetPrefixRangeEnd(string(s)) }

// parts returns the operations that store a frame. Each needs a transaction of its own.
func (s series) parts(number uint64, frame []byte) []clientv3.Op {
	var puts []clientv3.Op
	for start := 0; start < len(frame); start += partSize {
		key := fmt.Sprintf("%s%04x", s.at(number), len(puts))
		puts = append(puts, clientv3.OpPut(key, string(frame[start:min(start+partSize, len(frame))])))
	}
	return puts
}

// imageAt returns the journal that h describes, as of an etcd revision or, with 0, as it is when read.
func (j *etcdJournal) imageAt(h head, revision int64) image {
	return image{h, func(ctx context.Context, k kind, first, last uint64, yield func([]byte) error) error {
		s, page := j.keys.log(), uint64(128)
		if k == kindChunk {
			s, page = j.keys.chunks(h.through), 16
		}
		// etcd visits every key of a range whatever the limit, so the range is kept short too.
		for ; first <= last; first += page {
			if err := j.scan(ctx, s.at(first), s.at(min(first+page, last+1)), revision, int64(page), yield); err != nil {
				return err
			}
		}
		return nil
	}}
}

// scan joins the parts in a range of keys into frames. A frame that lacks a part fails its checksum.
func (j *etcdJournal) scan(ctx context.Context, from, to string, revision, limit int64, yield func([]byte) error) error {
	var frame []byte
	var current string
	for more := true; more; {
		resp, err := j.get(ctx, from, clientv3.WithRange(to), clientv3.WithRev(revision), clientv3.WithLimit(limit))
		if err != nil {
			return err
		}
		for _, kv := range resp.Kvs {
			key := string(kv.Key)
			owner, _, _ := strings.CutLast(key, "/")
			if owner != current && current != "" {
				if err := yield(frame); err != nil {
					return err
				}
				frame = frame[:0]
			}
			frame, current, from = append(frame, kv.Value...), owner, key+"\x00"
		}
		more = resp.More
	}
	if current == "" {
		return nil
	}
	return yield(frame)
}

// control is what the control keys said at one revision.
type control struct {
	revision     int64
	led          bool
	leader       leader
	head         head
	headRevision int64 // 0 if there is no head
	flaw         error // why the head cannot be used
}

func (j *etcdJournal) readControl(ctx context.Context) (control, error) {
	resp, err := j.txn(ctx, nil, []clientv3.Op{clientv3.OpGet(j.keys.leader()), clientv3.OpGet(j.keys.head())}, nil)
	if err != nil {
		return control{}, err
	}
	leaders := resp.Responses[0].GetResponseRange().Kvs
	c := control{revision: resp.Header.Revision, led: len(leaders) > 0, leader: leaderIn(leaders)}
	if kvs := resp.Responses[1].GetResponseRange().Kvs; len(kvs) > 0 {
		c.headRevision = kvs[0].ModRevision
		c.head, c.flaw = decodeHead(kvs[0].Value)
		return c, nil
	}
	data, err := j.get(ctx, j.keys.data(), clientv3.WithPrefix(), clientv3.WithCountOnly(), clientv3.WithRev(c.revision))
	if err == nil && data.Count > 0 {
		c.flaw = damaged("its head is missing")
	}
	return c, err
}
