package directory

import (
	"hash/maphash"

	"mcgw.example/mcgw/api/mcid"
)

// idIndex finds a user's slot by the ID. Unlike a map it holds no strings: the collector
// need not scan it, and growing reads no ID again, which took a quarter of a start.
type idIndex struct {
	seed maphash.Seed
	// Each shard grows by itself, so that no growth holds the lock for long.
	shards [256]idShard
	count  int
}

// idShard is a hash table with linear probing. Its size is 0 or a power of two.
type idShard struct {
	entries []idEntry
	count   int
}

// idEntry is free if its slot is 0.
type idEntry struct {
	hash uint32
	slot slot
}

// locate returns the shard of an ID, and its hash there.
func (x *idIndex) locate(id mcid.ID) (*idShard, uint32) {
	hash := maphash.String(x.seed, string(id))
	return &x.shards[hash>>56], uint32(hash)
}

// exactly returns the slot of the user who is filed under just this ID, or 0.
func (t *table) exactly(id mcid.ID) slot {
	shard, hash := t.ids.locate(id)
	for i := hash; shard.count > 0; i++ {
		if e := shard.at(i); e.slot == 0 || e.hash == hash && t.at(e.slot).id == id {
			return e.slot
		}
	}
	return 0
}

// add files an ID that is not there.
func (x *idIndex) add(id mcid.ID, s slot) {
	shard, hash := x.locate(id)
	if old := shard.entries; 4*shard.count >= 3*len(old) {
		shard.entries = make([]idEntry, max(4, 2*len(old)))
		for _, e := range old {
			if e.slot != 0 {
				shard.place(e)
			}
		}
	}
	shard.place(idEntry{hash, s})
	shard.count++
	x.count++
}

// remove takes out an ID that is there.
func (x *idIndex) remove(id mcid.ID, s slot) {
	shard, i := x.locate(id)
	for shard.at(i).slot != s {
		i++
	}
	*shard.at(i) = idEntry{}
	shard.count--
	x.count--
	// A search ends at a free entry, so those that follow are placed anew.
	for i++; shard.at(i).slot != 0; i++ {
		e := *shard.at(i)
		*shard.at(i) = idEntry{}
		shard.place(e)
	}
}

func (h *idShard) at(i uint32) *idEntry { return &h.entries[i&uint32(len(h.entries)-1)] }

func (h *idShard) place(e idEntry) {
	i := e.hash
	for h.at(i).slot != 0 {
		i++
	}
	*h.at(i) = e
}
