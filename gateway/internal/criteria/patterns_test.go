package criteria

import (
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"testing"
)

func TestTheIndexFindsEveryPatternThatFits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(letters string) string {
		w := make([]byte, 1+random.IntN(14))
		for i := range w {
			w[i] = letters[random.IntN(len(letters))]
		}
		return string(w)
	}
	fitting := 0
	for range 200 {
		given := make([]string, 1+random.IntN(80))
		for i := range given {
			given[i] = word([]string{"ab", "ab*", "aaaabbbb*", "a**"}[random.IntN(4)])
		}
		x := newPatterns(given)
		for range 50 {
			alias := word("ab")
			var got, want []string
			x.search(alias, func(p pattern) bool {
				if p.fits(alias) {
					got = append(got, string(p))
				}
				return false
			})
			for _, p := range given {
				if ok, _ := path.Match(p, alias); ok {
					want = append(want, p)
				}
			}
			slices.Sort(got)
			if slices.Sort(want); !slices.Equal(got, want) {
				t.Fatalf("%s fits %q, and the index found %q", alias, want, got)
			}
			fitting += len(want)
		}
	}
	if fitting < 10_000 {
		t.Errorf("only %d patterns fitted", fitting)
	}
}

func TestAnAliasIsTriedAgainstFewOfAThousandPatterns(t *testing.T) {
	for _, shape := range []string{
		"sip:boat-%d-*", "*-%d@b.example", "sip:boat-*-%d@b.example", "*boat*-%d-*@*", "*s*i*p*-%d-*", "sip:boat-%d-0@b.example",
	} {
		var given []string
		for i := range maxPatterns {
			given = append(given, fmt.Sprintf(shape, 1000+i))
		}
		x, tried := newPatterns(given), 0
		x.search("sip:boat-1500-1501@b.example", func(pattern) bool { tried++; return false })
		if tried > 30 {
			t.Errorf("%s: %d patterns were tried", shape, tried)
		}
		traits := Traits(keyEnd + "sip:car-1@b.example" + traitEnd)
		if n := testing.AllocsPerRun(10, func() { x.fit(traits) }); n > 0 {
			t.Errorf("%s: %v allocations", shape, n)
		}
	}
}
