package bench

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
)

// The limits of criteria, and the size of a national border.
const (
	mostPatterns, mostValues, mostCircles = 1000, 2000, 1000
	borderVertices                        = 20_000
)

// burden is a partner's heavy sessions, and the primary's users who move among them.
// All those users are near every area, and only user 0 matches.
type burden struct {
	places   []point
	criteria []*adhocv1.Criteria
	// edition counts the imports of the roster. Each changes every profile.
	edition int
}

// band is how many metres from the middle user 0 stands. The others keep well inside.
const band = 9000

func (t *trial) newBurden(users int) *burden {
	b := &burden{places: onScene(t.random, users)}
	b.places[0] = middle.shifted(band, 0)
	const borders = 8
	var rings []*adhocv1.Criteria
	for i := range t.scaled(config.DefaultAgreement().MaxSessions, 20) {
		c := fence{center: middle, radius: band + 3000}.criteria()
		switch {
		case i%200 == 3:
			c.Areas = nil
			for n := range mostCircles {
				c.Areas = append(c.Areas, fence{center: middle.toward(float64(n)/mostCircles, band), radius: 6000}.criteria().GetAreas()...)
			}
		case i%20 == 1:
			if len(rings) < borders {
				c = polygon(t.random, middle, band+1000, borderVertices/2).criteria()
				hole := polygon(t.random, middle, band-1000, borderVertices/2).criteria()
				outline := c.GetAreas()[0].GetPolygon()
				outline.Rings = append(outline.Rings, hole.GetAreas()[0].GetPolygon().GetRings()...)
				rings = append(rings, c)
			}
			c = rings[i/20%len(rings)]
		case i%4 == 2:
			values := []string{"lookout"}
			for n := range mostValues - 1 {
				values = append(values, fmt.Sprintf("%d-%d", i, n))
			}
			c.Attributes = []*adhocv1.Attribute{{Key: "post", Values: values}}
		default:
			c.FunctionalAliases = []string{"*:look*@*"}
			shapes := []string{"*-%d-%d@a.example", "sip:crew-*-%d-%d@a.example", "*crew*-%d-*-%d*@*", "sip:crew-%d-%d-*"}
			for n := range mostPatterns - 1 {
				c.FunctionalAliases = append(c.FunctionalAliases, fmt.Sprintf(shapes[n%len(shapes)], i, n))
			}
		}
		b.criteria = append(b.criteria, c)
	}
	return b
}

// importRoster gives every user a new alias, in batches as `mcgw users import` sends them.
func (f *fleet) importRoster(ctx context.Context, b *burden) error {
	const batch = 1000
	b.edition++
	for first := 0; first < len(b.places); first += batch {
		request := &adminv1.ImportUsersRequest{}
		for number := first; number < min(first+batch, len(b.places)); number++ {
			post := "crew"
			if number == 0 {
				post = "lookout"
			}
			profile := profileOf(f.primary.ID, number)
			profile.FunctionalAliases = []string{fmt.Sprintf("sip:%s-%d.%d@a.example", post, number, b.edition)}
			profile.Attributes = append(profile.Attributes, &adhocv1.Attribute{Key: "post", Values: []string{post}})
			request.Users = append(request.Users, &adminv1.User{Profile: profile})
		}
		if err := taken(f.primary.Admin.ImportUsers(ctx, request)); err != nil {
			return err
		}
	}
	return nil
}

// impose has the partner start its sessions. It calls a third of them emergencies.
func (f *fleet) impose(ctx context.Context, b *burden) ([]string, error) {
	partner, sessions := f.Systems[1], make([]string, len(b.criteria))
	f.say("the partner starts %d sessions among %d users", len(sessions), len(b.places))
	if err := enrolDispatcher(ctx, partner); err != nil {
		return nil, err
	}
	var calls errgroup.Group
	calls.SetLimit(4)
	for i, c := range b.criteria {
		callType := adhocv1.CallType_CALL_TYPE_UNSPECIFIED
		if i%3 == 0 {
			callType = adhocv1.CallType_CALL_TYPE_EMERGENCY
		}
		calls.Go(func() (err error) {
			sessions[i], err = callFrom(ctx, partner, c, callType)
			return err
		})
	}
	if err := calls.Wait(); err != nil {
		return nil, err
	}
	return sessions, f.Settle(ctx)
}

// checkBurden is an error unless the primary has put user 0, and nobody else, into each of the partner's sessions.
func (f *fleet) checkBurden(sessions []string) error {
	for _, session := range sessions {
		if err := sameUsers("at the servers", session, f.primary.Server.Joined(session), userIDs(f.primary.ID, 0, 1)); err != nil {
			return err
		}
	}
	return nil
}

// stroll moves 1,000 of a burden's users a second to new places, until done.
func (f *fleet) stroll(ctx context.Context, b *burden, done *atomic.Bool) error {
	const perMessage = 10
	ticks := time.NewTicker(perMessage * time.Millisecond)
	defer ticks.Stop()
	sent, began := 0, time.Now()
	err := feed(ctx, f.primary.Server.Client(), func(send sender) error {
		for ; !done.Load(); <-ticks.C {
			for ; sent <= int(time.Since(began).Milliseconds()); sent += perMessage {
				message := &localv1.StreamPositionsRequest{}
				for i, p := range onScene(f.random, perMessage) {
					message.Positions = append(message.Positions, p.of(userID(f.primary.ID, 1+(sent+i)%(len(b.places)-1))))
				}
				if err := send(message); err != nil {
					return err
				}
			}
		}
		return nil
	})
	f.say("meanwhile the gateway took %.0f positions/s", float64(sent)/time.Since(began).Seconds())
	return err
}

// isolation compares emergency set-ups beside a partner's heaviest sessions, and
// beside a roster import too, with the same before either.
func (t *trial) isolation(ctx context.Context) ([]Result, error) {
	return t.isolationAmong(ctx, t.scaled(5000, 50))
}

func (t *trial) isolationAmong(ctx context.Context, users int) ([]Result, error) {
	b, r := t.newBurden(users), newResponses()
	station := fence{center: middle.shifted(30_000, 0), radius: 1000}
	want := userIDs(systemIDs[0], len(b.places), len(b.places)+responders)
	var idle, heavy, importing []float64
	err := t.withFleet(ctx, layout{systems: 2, primary: r.observe}, func(f *fleet) error {
		measure := func(phase string, times *[]float64, loads ...func(context.Context, *atomic.Bool) error) error {
			var done atomic.Bool
			tasks, running := errgroup.WithContext(ctx)
			for _, load := range loads {
				tasks.Go(func() error { return load(running, &done) })
			}
			tasks.Go(func() error {
				defer done.Store(true)
				return f.profiled(phase, func() (err error) {
					if *times, err = f.emergencies(running, r, station, want); err == nil {
						t.say("%s: %s", phase, spread(*times))
					}
					return err
				})
			})
			return tasks.Wait()
		}
		stroll := func(ctx context.Context, done *atomic.Bool) error { return f.stroll(ctx, b, done) }
		imports := func(ctx context.Context, done *atomic.Bool) error {
			for ticks := time.Tick(time.Second); !done.Load(); <-ticks {
				if err := f.importRoster(ctx, b); err != nil {
					return err
				}
			}
			t.say("meanwhile the roster was imported %d times", b.edition-1)
			return nil
		}
		if err := enrol(ctx, f.primary, 0, append(b.places, scatter(t.random, responders, station.center, station.radius)...)); err != nil {
			return err
		}
		if err := f.importRoster(ctx, b); err != nil {
			return err
		}
		if err := f.record(ctx); err != nil { // It must not slow the baseline.
			return err
		}
		if err := measure("idle", &idle); err != nil {
			return err
		}
		sessions, err := f.impose(ctx, b)
		if err != nil {
			return err
		}
		if err := measure("heavy", &heavy, stroll); err != nil {
			return err
		}
		if err := measure("importing", &importing, stroll, imports); err != nil {
			return err
		}
		if err := f.Settle(ctx); err != nil {
			return err
		}
		t.say("the gateway has caught up")
		return f.checkBurden(sessions)
	})
	if err != nil {
		return nil, err
	}
	var results []Result
	for _, times := range [][]float64{heavy, importing} {
		for _, p := range []int{50, 99} {
			results = append(results, compare(percentile(times, p), percentile(idle, p), milliseconds))
		}
	}
	return results, nil
}
