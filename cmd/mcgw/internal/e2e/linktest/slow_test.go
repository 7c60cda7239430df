package linktest

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/sim"
)

var (
	rate      = flag.Int("rate", 256, "the slow link's kbit/s in each direction")
	roundTrip = flag.Duration("round-trip", 600*time.Millisecond, "its round trip when idle")
	queue     = flag.Duration("queue", 600*time.Millisecond, "how long its queue is when full")
	bulk      = flag.Int("bulk", 320_000, "the bytes in an area or a user list")
	patience  = flag.Duration("patience", time.Minute, "how long a test waits for anything")
)

// slowWorld is two systems with the default heartbeat, on a satellite link.
type slowWorld struct {
	*world
	// rung is when b's server was last asked to ring bob, in Unix nanoseconds.
	rung atomic.Int64
}

func startSlow(t *testing.T, usersOfB ...sim.User) *slowWorld {
	w, b := new(slowWorld), spec("b", usersOfB...)
	b.Observe = func(e sim.Event) {
		if e.Request.GetUser() == user("bob", "b") {
			w.rung.Store(time.Now().UnixNano())
		}
	}
	w.world = start(t, rig.Options{Systems: []rig.Spec{spec("a"), b}, Proxies: true, Heartbeat: time.Second})
	w.b.awaitJoin(w.a.call(routine, role("medic"))) // Every connection has been made.
	w.Link("a", "b").Delay(*roundTrip / 2)
	w.Link("a", "b").Throttle(*rate*1000, *queue)
	return w
}

// area is a polygon around bob, of 16 bytes a vertex.
func area(bytes int) *adhocv1.Criteria {
	ring, vertices := new(adhocv1.Ring), bytes/16
	for i := range vertices {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(vertices))
		ring.Coordinates = append(ring.Coordinates, 5+0.1*cos, 52+0.1*sin)
	}
	polygon := &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Polygon{Polygon: polygon}}}}
}

// crowd is users whose IDs make a large list.
func crowd() (users []sim.User) {
	for i := range *bulk / 100 {
		id := user(fmt.Sprintf("%084d", i), "b")
		users = append(users, sim.User{Profile: &adhocv1.Profile{User: id, Attributes: role("crowd").GetAttributes()}})
	}
	return users
}

// overtake starts a session that sends bulk, and then an emergency, which must arrive first.
func (w *slowWorld) overtake(t *testing.T, callType adhocv1.CallType, criteria *adhocv1.Criteria) {
	began := time.Now()
	large := w.a.call(callType, criteria)
	w.awaitFull(t)
	second := time.Now()
	w.b.awaitJoin(w.a.call(emergency, role("medic")))
	t.Logf("the emergency rang after %.1f s", time.Unix(0, w.rung.Load()).Sub(second).Seconds())
	if w.b.joined(large) {
		t.Error("the emergency has waited for the bulk")
	}
	w.b.awaitJoin(large)
	t.Logf("the large session rang after %.1f s", time.Since(began).Seconds())
	w.wantNoAlarm(t)
}

func (w *slowWorld) awaitFull(t *testing.T) {
	t.Helper()
	eventually(t, "the link was full", func() bool { return w.Link("a", "b").Queue() >= *queue })
}

func (w *slowWorld) wantNoAlarm(t *testing.T) {
	t.Helper()
	for _, s := range []*system{w.a, w.b} {
		for _, alarm := range []string{"link down", "calls_hang", "gone silent"} {
			if strings.Contains(s.log(), alarm) {
				t.Errorf("%s has logged %q", s.ID, alarm)
			}
		}
	}
}

func TestOnASlowLink(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		"an emergency overtakes a large area": func(t *testing.T) {
			startSlow(t).overtake(t, routine, area(*bulk))
		},
		"an emergency overtakes another's large area": func(t *testing.T) {
			startSlow(t).overtake(t, emergency, area(*bulk))
		},
		"an emergency overtakes another's long user list": func(t *testing.T) {
			startSlow(t, crowd()...).overtake(t, emergency, role("crowd"))
		},
		"a partner's change to a large area arrives": func(t *testing.T) {
			w := startSlow(t)
			session := w.a.call(routine, role("medic"))
			w.b.awaitJoin(session)
			criteria := area(*bulk / 4) // It crosses three times: as the action, in the reply and as new criteria.
			changed, err := w.b.Admin.ModifyCriteria(t.Context(), &adminv1.ModifyCriteriaRequest{SessionId: session, Criteria: criteria})
			if err != nil || changed.GetCriteriaVersion() != 2 {
				t.Errorf("got version %d and %v", changed.GetCriteriaVersion(), err)
			}
			w.wantNoAlarm(t)
		},
		"a cut in the middle of bulk is noticed, and heals": func(t *testing.T) {
			w := startSlow(t)
			session := w.a.call(routine, area(*bulk))
			w.awaitFull(t)
			w.Link("a", "b").Cut()
			t.Log("both ends noticed after", eventually(t, "both ends were down", func() bool {
				return !w.a.link(w.b).GetUp() && !w.b.link(w.a).GetUp()
			}))
			_, err := w.a.Admin.ModifyCriteria(t.Context(), &adminv1.ModifyCriteriaRequest{SessionId: session, Criteria: role("medic")})
			check(t, err)
			w.Link("a", "b").Heal()
			t.Log("both ends were up after", eventually(t, "both ends were up", func() bool {
				return w.a.link(w.b).GetUp() && w.b.link(w.a).GetUp()
			}))
			w.b.awaitJoin(session)
		},
	})
}
