package criteria

import (
	"iter"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// patterns is an index over alias patterns. Each is filed under one gram: a run
// of bytes that every alias which fits it must have. An alias is tried against
// only those that are filed under its own grams, wherever their wildcards stand.
type patterns struct {
	all []pattern
	// files is nil if there are so few patterns that trying each is quicker.
	files map[gram]file
	// earlier has for each pattern the one that was filed before it under the same gram.
	earlier []int32
	lengths []int // Of the grams in use.
	// sieve has a bit for each gram in use. It spares most look-ups in files, which seldom are in the cache.
	sieve []uint64
}

// gram is up to gramSize bytes. No alias has a zero byte, so their number shows.
type gram uint64

// file is the patterns under one gram.
type file struct{ last, count int32 }

const (
	gramSize    = 8
	fewPatterns = 8
	// edge stands before and after a pattern or an alias, so that a gram can tell where it is.
	edge = "\x01"
)

func newPatterns(given []string) patterns {
	x := patterns{all: make([]pattern, len(given))}
	for i, p := range given {
		x.all[i] = pattern(CleanAlias(p))
	}
	if len(given) <= fewPatterns {
		return x
	}
	x.files, x.earlier = map[gram]file{}, make([]int32, len(given))
	x.sieve = make([]uint64, len(given)/4)
	for i, p := range x.all {
		g, length := x.leastUsed(p)
		word, bit := x.sift(g)
		*word |= bit
		f := x.files[g]
		x.earlier[i], x.files[g] = f.last, file{int32(i), f.count + 1}
		if !slices.Contains(x.lengths, length) {
			x.lengths = append(x.lengths, length)
		}
	}
	return x
}

// sift returns a gram's place in the sieve.
func (x *patterns) sift(g gram) (word *uint64, bit uint64) {
	const golden = 0x9e3779b97f4a7c15
	i, rest := bits.Mul64(uint64(g)*golden, uint64(len(x.sieve)))
	return &x.sieve[i], 1 << (rest >> 58)
}

// leastUsed returns the gram of a pattern under which the fewest are filed, and
// of those the longest. So what many patterns share, such as a host, leads to few.
func (x *patterns) leastUsed(p pattern) (best gram, length int) {
	fewest := int32(math.MaxInt32)
	for part := range strings.SplitSeq(edge+string(p)+edge, "*") {
		n := min(len(part), gramSize)
		for g := range grams(part, n) {
			if count := x.files[g].count; count < fewest || count == fewest && n > length {
				best, length, fewest = g, n, count
			}
			if fewest == 0 && length == gramSize {
				return best, length
			}
		}
	}
	return best, length
}

// grams yields every run of n bytes.
func grams[Text string | []byte](s Text, n int) iter.Seq[gram] {
	return func(yield func(gram) bool) {
		g, mask := gram(0), gram(1)<<(8*n)-1
		for i := range len(s) {
			if g = (g<<8 | gram(s[i])) & mask; i+1 >= n && !yield(g) {
				return
			}
		}
	}
}

// search reports whether found holds for one of the patterns that an alias may fit. It tries each once at most.
func (x *patterns) search(alias string, found func(pattern) bool) bool {
	if x.files == nil {
		return slices.ContainsFunc(x.all, found)
	}
	opened := slices.Grow(make([]bool, 0, maxPatterns), len(x.all))[:len(x.all)]
	text := append(append(append(make([]byte, 0, maxText+2), edge...), alias...), edge...)
	for _, n := range x.lengths {
		for g := range grams(text, n) {
			if word, bit := x.sift(g); *word&bit == 0 {
				continue
			}
			f := x.files[g]
			if f.count == 0 || opened[f.last] {
				continue
			}
			opened[f.last] = true
			for i := f.last; f.count > 0; i, f.count = x.earlier[i], f.count-1 {
				if found(x.all[i]) {
					return true
				}
			}
		}
	}
	return false
}

// fit reports whether any pattern fits an active alias.
func (x *patterns) fit(traits Traits) bool {
	for trait := range traits.all() {
		alias, isAlias := strings.CutPrefix(trait, keyEnd)
		if !isAlias {
			break // Aliases come first.
		}
		if x.search(alias, func(p pattern) bool { return p.fits(alias) }) {
			return true
		}
	}
	return false
}
