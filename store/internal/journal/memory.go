package journal

import (
	"bytes"
	"context"
	"errors"
	"sync"
)

// memoryLogLimit is short, so that simulations also replay from snapshots.
const memoryLogLimit = 64

var errInjected = errors.New("the append failed on request")

// Memory is a Journal for deterministic simulation. It uses the stored format and starts no goroutine.
// Like a disk, it keeps its content through Release and Close, and can be acquired again after either.
type Memory struct {
	seat seat

	mu              sync.Mutex
	head            head
	chunks, records [][]byte // images share these, so elements are never overwritten
	fail, failLate  bool
}

// NewMemory returns an empty journal.
func NewMemory() *Memory { return &Memory{} }

// FailNext makes the next Append return an error, after taking effect if applied is set.
func (m *Memory) FailNext(applied bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.fail, m.failLate = true, applied
}

// Acquire implements Journal. It never waits: while there is a working Writer it returns ErrInUse.
func (m *Memory) Acquire(ctx context.Context, apply func([]Entry) error, _ func()) (Writer, error) {
	return m.seat.occupy(func() (*writer, error) {
		if err := m.image().replay(ctx, newUsage(0), apply); err != nil {
			return nil, err
		}
		return newWriter(m), nil
	})
}

// Close releases the Writer, as the death of its process would.
func (m *Memory) Close() error { return m.seat.vacate(false) }

func (m *Memory) append(ctx context.Context, number uint64, record []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	fail := m.fail
	m.fail = false
	if fail && !m.failLate {
		return errInjected
	}
	m.records = append(m.records, bytes.Clone(record))
	m.head.last = number
	if fail {
		return errInjected
	}
	if len(m.records) > max(memoryLogLimit, int(m.head.size/recordCost)) {
		return m.install(number, m.imageLocked().live(ctx))
	}
	return nil
}

func (m *Memory) install(through uint64, src source) error {
	var chunks [][]byte
	s, err := writeSnapshot(through, src, func(_ uint64, chunk []byte) error {
		chunks = append(chunks, bytes.Clone(chunk))
		return nil
	})
	if err == nil {
		m.head, m.chunks, m.records = head{s, through}, chunks, nil
	}
	return err
}

func (m *Memory) image() image {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.imageLocked()
}

func (m *Memory) imageLocked() image {
	h, chunks, records := m.head, m.chunks, m.records
	return image{h, func(_ context.Context, k kind, first, last uint64, yield func([]byte) error) error {
		frames, before := chunks, uint64(0)
		if k == kindRecord {
			frames, before = records, h.through
		}
		for _, frame := range frames[first-before-1 : last-before] {
			// A copy, so that a caller who writes to its entries cannot change what is stored.
			if err := yield(bytes.Clone(frame)); err != nil {
				return err
			}
		}
		return nil
	}}
}

func (m *Memory) release() error { return nil }

func (m *Memory) replace(_ context.Context, src source, overwrite bool) error {
	_, err := m.seat.occupy(func() (*writer, error) {
		m.mu.Lock()
		defer m.mu.Unlock()
		if m.head.last > 0 && !overwrite {
			return nil, notEmpty("memory")
		}
		return nil, m.install(m.head.last+1, src)
	})
	return err
}
