package slips

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

// BenchmarkFind gives what the warnings add to an urgent set-up's reply. The
// baseline of the larger directory is the smaller one.
func BenchmarkFind(b *testing.B) {
	for _, users := range []int{100_000, 1_000_000} {
		s, random := empty(b), rand.New(rand.NewPCG(1, 2))
		for i := range users {
			put(s, strconv.Itoa(i), "station", "north-"+strconv.Itoa(i%500))
			place(s, strconv.Itoa(i), 50+random.Float64(), 7+random.Float64(), 0, 0)
		}
		for name, given := range map[string]string{
			"sound":    `"areas":[` + circle(50.5, 7.5, 500) + `],` + attribute("station", "north-7"),
			"wide":     `"areas":[` + circle(50.5, 7.5, 30_000) + `]`,
			"misspelt": attribute("station", "nroth-7"),
			"swapped":  `"areas":[` + circle(7.5, 50.5, 500) + `]`,
		} {
			req := Request{Criteria: parse(b, given), Urgent: true}
			b.Run(strconv.Itoa(users)+"/"+name, func(b *testing.B) {
				for b.Loop() {
					s.Find(b.Context(), req)
				}
			})
		}
	}
}
