package directory

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"mcgw.example/mcgw/api/mcid"
)

func TestTheTableFindsUsersAsAMapWould(t *testing.T) {
	const population = 20_000
	random, want := rand.New(rand.NewPCG(1, 2)), map[mcid.ID]slot{}
	var users table
	users.reset()
	for step := range 10 * population {
		id := mcid.ID(fmt.Sprintf("sip:%d@a.example", random.IntN(population)))
		switch s := users.exactly(id); {
		case s != want[id] || users.ids.count != len(want):
			t.Fatalf("at step %d, %s is in slot %d of %d, and not %d of %d", step, id, s, users.ids.count, want[id], len(want))
		case s == 0:
			want[id] = users.add(id)
		case random.IntN(2) == 0:
			users.remove(s)
			delete(want, id)
		}
	}
}
