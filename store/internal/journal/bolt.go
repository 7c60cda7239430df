package journal

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

var (
	headBucket = []byte("head")
	buckets    = map[kind][]byte{kindRecord: []byte("log"), kindChunk: []byte("snapshot")}
	frameKey   = []byte("f")
	tailKey    = []byte("t")
)

// boltFile is one bbolt file: a head, a snapshot and the log that follows it. Frames are only ever added.
// That lets a reader take a short transaction for each, so no read delays an append or pins free pages.
type boltFile struct {
	db *bolt.DB
	// wrecked is set once bbolt has panicked, after which it may hold its locks for ever.
	wrecked atomic.Bool
}

// openBolt opens a file that has passed verifyBolt, or creates one.
func openBolt(path string) (*boltFile, error) {
	var db *bolt.DB
	err := survive(func() (err error) {
		db, err = bolt.Open(path, 0o600, &bolt.Options{
			Timeout: time.Second,
			// The free list has no checksum and costs a page a commit. Opening derives it from the tree.
			NoFreelistSync:  true,
			InitialMmapSize: 512 << 20,
			NoStatistics:    true,
		})
		return err
	})
	if errors.Is(err, bolterrors.ErrTimeout) {
		return nil, fmt.Errorf("%s: %w; stop that process first", path, ErrInUse)
	} else if err != nil {
		return nil, err
	}
	db.AllocSize = 1 << 20
	return &boltFile{db: db}, nil
}

// survive turns a panic, or a fault in a mapped file, into ErrDamaged.
func survive(f func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = damaged("the file cannot be read (%v)", cause)
		}
	}()
	return f()
}

func (b *boltFile) transact(writable bool, f func(*bolt.Tx) error) error {
	if b.wrecked.Load() {
		return damaged("the file has become unreadable")
	}
	var result error
	err := survive(func() error {
		tx, err := b.db.Begin(writable)
		if err != nil {
			result = err
		} else if result = f(tx); result == nil && writable {
			result = tx.Commit()
		} else {
			result = errors.Join(result, tx.Rollback())
		}
		return nil
	})
	if err != nil {
		b.wrecked.Store(true)
		return err
	}
	return result
}

func (b *boltFile) close() error {
	if b.wrecked.Load() {
		return nil
	}
	return b.db.Close()
}

// fileHead is a file's head, and whether later records may be in the tail.
type fileHead struct {
	head
	hasTail bool
}

// put durably stores frames numbered from first and, unless it is nil, the head that covers them.
func (b *boltFile) put(h *fileHead, k kind, first uint64, frames ...[]byte) error {
	return b.transact(true, func(tx *bolt.Tx) error {
		parent, err := tx.CreateBucketIfNotExists(buckets[k])
		if err != nil {
			return err
		}
		parent.FillPercent = 1 // keys only ascend
		for i, frame := range frames {
			// bbolt rewrites a whole leaf, which holds up to four values however large they are. In a
			// bucket of its own a large frame is written once, and a small one is stored inline as before.
			own, err := parent.CreateBucket(binary.BigEndian.AppendUint64(nil, first+uint64(i)))
			if err != nil {
				return err
			}
			if err := own.Put(frameKey, frame); err != nil {
				return err
			}
		}
		if h == nil {
			return nil
		}
		own, err := tx.CreateBucketIfNotExists(headBucket)
		if err != nil {
			return err
		}
		var flag byte
		if h.hasTail {
			flag = 1
		}
		return errors.Join(own.Put(frameKey, h.encode()), own.Put(tailKey, seal(append(startFrame(nil, kindTail, 0), flag))))
	})
}

// get copies the frame under a key of the given nested bucket into buf's storage. A missing frame is empty.
func (b *boltFile) get(buf, key []byte, path ...[]byte) ([]byte, error) {
	buf = buf[:0]
	err := b.transact(false, func(tx *bolt.Tx) error {
		bucket := tx.Bucket(path[0])
		if bucket != nil && len(path) > 1 {
			bucket = bucket.Bucket(path[1])
		}
		if bucket != nil {
			buf = append(buf, bucket.Get(key)...)
		}
		return nil
	})
	return buf, err
}

func (b *boltFile) head() (h fileHead, err error) {
	frame, err := b.get(nil, frameKey, headBucket)
	if err == nil {
		h.head, err = decodeHead(frame)
	}
	if err == nil {
		frame, err = b.get(frame, tailKey, headBucket)
	}
	if err == nil {
		frame, err = openFrame(frame, kindTail, 0)
	}
	h.hasTail = bytes.Equal(frame, []byte{1})
	return h, err
}

func (b *boltFile) frames(_ context.Context, k kind, first, last uint64, yield func([]byte) error) (err error) {
	var frame []byte
	for number := first; number <= last; number++ {
		if frame, err = b.get(frame, frameKey, buckets[k], binary.BigEndian.AppendUint64(nil, number)); err != nil {
			return err
		}
		if err := yield(frame); err != nil {
			return err
		}
	}
	return nil
}
