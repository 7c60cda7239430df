package directory

import (
	"iter"
	"math/bits"
	"slices"
)

// slotSet has a bit for each slot.
type slotSet []uint64

func (set *slotSet) add(s slot) {
	for int(s/64) >= len(*set) {
		*set = append(*set, 0)
	}
	(*set)[s/64] |= 1 << (s % 64)
}

func (set *slotSet) remove(s slot) { (*set)[s/64] &^= 1 << (s % 64) }

func (set *slotSet) has(s slot) bool { return (*set)[s/64]&(1<<(s%64)) != 0 }

// next returns the first slot after s, or 0.
func (set *slotSet) next(s slot) slot {
	for s++; int(s/64) < len(*set); s = (s/64 + 1) * 64 {
		if rest := (*set)[s/64] >> (s % 64); rest != 0 {
			return s + slot(bits.TrailingZeros64(rest))
		}
	}
	return 0
}

// sparseSet is a set of slots whose size follows what it holds, and not the size of the table.
type sparseSet map[slot]uint64

func (set *sparseSet) add(s slot) {
	if *set == nil {
		*set = sparseSet{}
	}
	(*set)[s/64] |= 1 << (s % 64)
}

func (set *sparseSet) remove(s slot) {
	if rest := (*set)[s/64] &^ (1 << (s % 64)); rest != 0 {
		(*set)[s/64] = rest
	} else {
		delete(*set, s/64)
	}
}

func (set *sparseSet) has(s slot) bool { return (*set)[s/64]&(1<<(s%64)) != 0 }

// drain removes each slot, and yields it.
func (set *sparseSet) drain() iter.Seq[slot] {
	return func(yield func(slot) bool) {
		for block, word := range *set {
			for ; word != 0; word &= word - 1 {
				s := 64*block + slot(bits.TrailingZeros64(word))
				if set.remove(s); !yield(s) {
					return
				}
			}
		}
	}
}

// trimmed gives back the room of a list that leaves most of it unused.
func trimmed[T any](list []T) []T {
	if len(list) > cap(list)/4 {
		return list
	}
	return append([]T(nil), list...)
}

// dropped removes an item, and moves the last into its place.
func dropped[T any](list []T, i int) []T {
	last := len(list) - 1
	list[i] = list[last]
	return trimmed(slices.Delete(list, last, last+1))
}
