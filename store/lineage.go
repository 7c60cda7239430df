package store

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"time"
)

// A journal that was rolled back, with etcd's snapshot or a disk's, looks sound from
// within. So a store gives others marks of how far it has come, and they show it the
// greatest that they have had. Marks are signed, so that nobody can stop a gateway
// with one that it never gave.

// lineage is what [Meta.Lineage] holds, in the order of its fields.
type lineage struct {
	// Key signs marks. It is made once, and outlasts restores.
	Key [16]byte
	// Born is when the store got its ID, and Began when this term did.
	Born, Began Instant
	// Base is the revision from which this term began.
	Base uint64
}

// mark is what a mark holds before its signature. A later one is greater, byte by byte.
type mark struct {
	Born           Instant
	Revision, Term uint64
	Began          Instant
}

const signatureBytes = 16

// editLineage changes the lineage, which begins when it is first needed.
func (m *Meta) editLineage(edit func(*lineage)) {
	l := m.lineage()
	if m.Lineage == "" {
		rand.Read(l.Key[:])
		l.Born = At(time.Now())
	}
	edit(&l)
	m.Lineage = string(must(binary.Append(nil, binary.BigEndian, l)))
}

func (m Meta) lineage() (l lineage) {
	_, _ = binary.Decode([]byte(m.Lineage), binary.BigEndian, &l) // Before the first term there is none.
	return l
}

func (l lineage) sign(body []byte) []byte {
	signature := hmac.New(sha256.New, l.Key[:])
	signature.Write(body)
	return signature.Sum(body)[:len(body)+signatureBytes]
}

// Mark returns a mark of all that is durable.
func (m Meta) Mark() []byte {
	l := m.lineage()
	return l.sign(must(binary.Append(nil, binary.BigEndian, mark{l.Born, m.durable, m.Term, l.Began})))
}

// read returns what a mark says, if a store of this lineage has given it.
func (l lineage) read(signed []byte) (m mark, genuine bool) {
	n, err := binary.Decode(signed, binary.BigEndian, &m)
	return m, err == nil && hmac.Equal(signed, l.sign(signed[:n:n]))
}

// Behind says what a mark proves. rolledBack is set if this store has once been further
// than the journal shows, or has a later leader. replaced is set if the mark is that of
// a store that was made from this one's journal, or from a backup of it.
func (m Meta) Behind(signed []byte) (rolledBack, replaced bool) {
	l := m.lineage()
	switch seen, genuine := l.read(signed); {
	case !genuine || seen.Born != l.Born:
		return false, genuine && seen.Born > l.Born
	case seen.Term == m.Term:
		return seen.Began != l.Began || seen.Revision > m.durable, false
	default:
		return seen.Term > m.Term || seen.Revision > l.Base, false
	}
}

// renew makes the store a new one, so that partners resync. Its stamps jump to the
// clock's microseconds: partners and the MC server have seen generations that the
// journal has not, and ignore lower ones.
func (m *Meta) renew(after []byte) {
	now := time.Now()
	m.StoreID, m.Restored, m.Primed = newStoreID(), true, false
	m.Stamp = max(m.Stamp, Stamp(now.UnixMicro()))
	m.editLineage(func(l *lineage) {
		born := max(At(now), l.Born+1)
		if seen, genuine := l.read(after); genuine {
			born = max(born, seen.Born+1)
		}
		l.Born = born
	})
}

// errRenewed ends the term in which a store was renewed.
var errRenewed = errors.New("the store was renewed")

// Renew does to a running store what [Journal.Restore] does to a backup, and ends the
// term. The new store counts as later than a mark, if one is given. Like any write it
// fails if another process leads, which tells a rollback from a successor.
func (t *Txn) Renew(after []byte) {
	t.meta.renew(after)
	t.writes++
}
