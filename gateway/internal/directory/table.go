package directory

import (
	"hash/maphash"
	"strings"

	"github.com/google/btree"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// slot is a user's place in the table. Indexes hold slots, which the garbage
// collector need not follow. Slot 0 is nobody; a deleted user's is used again.
type slot uint32

// user is all that is known of one user. A vacant slot has the zero value.
type user struct {
	matches []match
	fix             // The last good one. Of one that is lost, only when its verdict last held.
	fixedAt ageTime // Of the last fix that was taken, good or doubtful.
	origin  origin
	odd     bool // Whether the user has oddities.
	rights  rights
	expiry  int32 // Its place among the expiries, from 1.

	id         mcid.ID
	traits     criteria.Traits
	prev, next slot // Its neighbours in its cell.
}

func (u *user) located() bool { return u.origin >= rostered }

// pageSize is the step in which the table grows, so that growing never copies
// it. A page of this size fills whole pages of the allocator.
const pageSize = 1024

type page struct {
	users      [pageSize]user
	signatures [pageSize]signature
}

// table holds the users, by slot, by ID, and in order of ID.
type table struct {
	pages  []*page
	last   slot // The highest that was ever used.
	vacant []slot
	ids    idIndex
	// unplaced has the users who have no fix, good or doubtful.
	unplaced slotSet

	// ordered has the users up to the slot lastOrdered. It catches up only when
	// they are listed, since it would double the time that a start takes.
	ordered     *btree.BTreeG[slot]
	lastOrdered slot
}

func (t *table) reset() {
	*t = table{pages: []*page{new(page)}, ids: idIndex{seed: maphash.MakeSeed()}}
	t.ordered = btree.NewG(32, func(a, b slot) bool { return t.at(a).id < t.at(b).id })
}

func (t *table) at(s slot) *user { return &t.pages[s/pageSize].users[s%pageSize] }

func (t *table) signature(s slot) *signature { return &t.pages[s/pageSize].signatures[s%pageSize] }

// find returns the slot of a user, or 0.
func (t *table) find(id mcid.ID) slot {
	if s := t.exactly(id); s != 0 || !strings.Contains(string(id), "%") {
		return s
	}
	return t.exactly(visible(id))
}

// visible returns the ID under which a user is filed.
func visible(id mcid.ID) mcid.ID { return mcid.ID(criteria.VisibleID(string(id))) }

func (t *table) add(id mcid.ID) slot {
	var s slot
	if n := len(t.vacant); n > 0 {
		s, t.vacant = t.vacant[n-1], t.vacant[:n-1]
	} else {
		t.last++
		if s = t.last; s%pageSize == 0 {
			t.pages = append(t.pages, new(page))
		}
	}
	id = mcid.ID(strings.Clone(string(id))) // It may be a small part of a large message.
	t.at(s).id = id
	t.ids.add(id, s)
	t.unplaced.add(s)
	if s <= t.lastOrdered {
		t.ordered.ReplaceOrInsert(s)
	}
	return s
}

// order puts a slice more of the users in order, and reports whether all now are.
func (t *table) order() (done bool) {
	for end := min(t.lastOrdered+sliceSize, t.last); t.lastOrdered < end; {
		if t.lastOrdered++; t.at(t.lastOrdered).id != "" {
			t.ordered.ReplaceOrInsert(t.lastOrdered)
		}
	}
	return t.lastOrdered == t.last
}

func (t *table) remove(s slot) {
	t.ordered.Delete(s)
	t.ids.remove(t.at(s).id, s)
	t.unplaced.remove(s)
	*t.at(s), *t.signature(s) = user{}, 0
	t.vacant = append(t.vacant, s)
}

// after visits, in order and until visit returns false, the users whose IDs come after id.
func (t *table) after(id mcid.ID, visit func(slot) bool) {
	pivot := t.at(0) // The tree compares slots, so nobody's stands in for the ID.
	pivot.id = id
	t.ordered.AscendGreaterOrEqual(0, func(s slot) bool { return t.at(s).id == id || visit(s) })
	pivot.id = ""
}

// signature is a Bloom filter of tags, with one bit for each in either half.
// Signatures are the index over users' traits: they cost eight bytes a user
// however many values there are, and a million are sifted in milliseconds.
type signature uint64

func signatureOf(tags []criteria.Tag) signature {
	var s signature
	for _, tag := range tags {
		s |= 1<<(tag%32) | 1<<(32+tag/32%32)
	}
	return s
}

// mayShare is false only if s and o have no tag in common.
func (s signature) mayShare(o signature) bool { return uint32(s&o) != 0 && (s&o)>>32 != 0 }
