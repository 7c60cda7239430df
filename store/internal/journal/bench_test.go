package journal

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

func rows(first, n, size int) []Entry {
	entries, value := make([]Entry, n), []byte(noise(1, size-16))
	for i := range entries {
		entries[i] = Entry{fmt.Appendf(nil, "row/%012d", first+i), value}
	}
	return entries
}

func bareBolt(b *testing.B) *bolt.DB {
	db, err := bolt.Open(filepath.Join(b.TempDir(), "bare.db"), 0o600, nil)
	check(b, err)
	b.Cleanup(func() { _ = db.Close() })
	return db
}

func barePut(b *testing.B, db *bolt.DB, entries ...Entry) {
	check(b, db.Update(func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucketIfNotExists([]byte("bare"))
		if err != nil {
			return err
		}
		return each(func(e Entry) error { return bucket.Put(e.Key, e.Value) })(entries)
	}))
}

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}

// BenchmarkAppend compares Append, compaction included, with putting as many bytes into bare bbolt.
func BenchmarkAppend(b *testing.B) {
	for _, backEnd := range []string{"file", "etcd"} {
		for _, n := range []int{1, 100, 2000} {
			b.Run(fmt.Sprintf("%s/entries=%d", backEnd, n), func(b *testing.B) {
				var j Journal = openFile(b, b.TempDir())
				if backEnd == "etcd" {
					j = openEtcd(b, etcdConfig(b))
				}
				w, _ := acquire(b, j)
				db, entries, blob := bareBolt(b), rows(0, n, 100), make([]byte, 100*n)
				var ours, bare []time.Duration
				for b.Loop() {
					ours = append(ours, timed(func() { check(b, w.Append(b.Context(), entries)) }))
					key := binary.BigEndian.AppendUint64(nil, uint64(len(bare)))
					bare = append(bare, timed(func() { barePut(b, db, Entry{key, blob}) }))
				}
				slices.Sort(ours)
				slices.Sort(bare)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(ours[len(ours)/2].Microseconds()), "p50-µs")
				b.ReportMetric(float64(ours[len(ours)*99/100].Microseconds()), "p99-µs")
				b.ReportMetric(float64(ours[len(ours)/2])/float64(bare[len(bare)/2]), "p50/bbolt")
			})
		}
	}
}

// BenchmarkAcquire compares replaying a million keys with walking them in an open bbolt bucket.
func BenchmarkAcquire(b *testing.B) {
	const keys, batch = 1_000_000, 2000
	for _, backEnd := range []string{"file", "etcd"} {
		b.Run(backEnd, func(b *testing.B) {
			var j Journal = openFile(b, b.TempDir())
			if backEnd == "etcd" {
				j = openEtcd(b, etcdConfig(b))
			}
			w, _ := acquire(b, j)
			db, slowest := bareBolt(b), time.Duration(0)
			for first := 0; first < keys; first += batch {
				entries := rows(first, batch, 150)
				slowest = max(slowest, timed(func() { check(b, w.Append(b.Context(), entries)) }))
				barePut(b, db, entries...)
			}
			settle(b, w)
			check(b, w.Release())
			var ours, bare time.Duration
			for b.Loop() {
				seen := 0
				ours += timed(func() {
					w, err := j.Acquire(b.Context(), func(e []Entry) error { seen += len(e); return nil }, func() {})
					check(b, err)
					check(b, w.Release())
				})
				bare += timed(func() {
					check(b, db.View(func(tx *bolt.Tx) error {
						return tx.Bucket([]byte("bare")).ForEach(func(_, _ []byte) error { seen++; return nil })
					}))
				})
				if seen != 2*keys {
					b.Fatalf("saw %d keys", seen)
				}
			}
			b.ReportMetric(float64(ours)/float64(b.N), "ns/op")
			b.ReportMetric(float64(ours)/float64(bare), "x-bbolt")
			b.ReportMetric(float64(slowest.Milliseconds()), "slowest-append-ms")
		})
	}
}

// BenchmarkHandover compares the time from Release to a standby's first append with one append.
func BenchmarkHandover(b *testing.B) {
	cfg := etcdConfig(b)
	journals := []Journal{openEtcd(b, cfg), openEtcd(b, cfg)}
	var w Writer
	w, _ = acquire(b, journals[0])
	var handovers, appends time.Duration
	for i := 1; b.Loop(); i++ {
		s := startStandby(b, journals[i%2])
		handovers += timed(func() {
			check(b, w.Release())
			w = s.elected(b)
			appendChurn(b, w, i, i)
		})
		appends += timed(func() { appendChurn(b, w, i, i) })
	}
	b.ReportMetric(float64(handovers)/float64(b.N), "ns/op")
	b.ReportMetric(float64(handovers)/float64(appends), "x-append")
}
