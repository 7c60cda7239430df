package trusttest

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// takeCard gives the system a partner's present card, and waits for it to be in force.
func (s *system) takeCard(of *system) {
	s.t.Helper()
	s.write("theirs.card", of.mcgw("partners", "export"))
	s.mcgw("partners", "add", "theirs.card", "--update")
	s.next("audit.log", "reloaded", s.hangUp)
}

func at(user string, latitude float64) *adhocv1.Position {
	return &adhocv1.Position{User: user, Latitude: &latitude, Longitude: new(4.0)}
}

func around(latitude float64) *adhocv1.Criteria {
	circle := &adhocv1.Circle{Latitude: &latitude, Longitude: new(4.0), RadiusMeters: 3000}
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: circle}}}}
}

// pace walks a user in and out of the area around 52°N, waiting each time until
// the MC server has been told, and counts the crossings. It ends with ctx.
func pace(ctx context.Context, s *system, session string, crossings *atomic.Int32) {
	look := time.Tick(10 * time.Millisecond)
	for inside := true; ; inside = !inside {
		if s.Server.Move(ctx, at(user("pacer", s.ID), map[bool]float64{true: 52, false: 53}[inside])) != nil {
			return // The test notices that the count stands still.
		}
		for s.holds("pacer", session) != inside {
			select {
			case <-ctx.Done():
				return
			case <-look:
			}
		}
		crossings.Add(1)
	}
}

func TestARootIsRotatedUnderTrafficWithNoParticipantLost(t *testing.T) {
	t.Parallel()
	var drops atomic.Int32
	prompt := func(c *config.Config) { c.Policy.ExitDelay = 0 }
	specA, specB := countDrops(spec("a", prompt), &drops), countDrops(spec("b", prompt), &drops)
	for _, s := range []*[]sim.User{&specA.Users, &specB.Users} {
		(*s)[1].Position = at((*s)[1].Profile.GetUser(), 52)
	}
	specA.Users = append(specA.Users, sim.User{Profile: &adhocv1.Profile{User: user("pacer", "a")}})
	specB.Users = append(specB.Users, sim.User{Profile: &adhocv1.Profile{User: user("pacer", "b")}})
	a, b := pair(t, specA, specB)
	b.takeCard(a)
	oldGateway := a.as("gateway")

	// This MC server takes up new files when it attaches again, and keeps its calls.
	identity, trust := new(certs.Identity), new(certs.Trust)
	handOverFiles := func() {
		check(t, a.Detach())
		newIdentity, err := certs.LoadIdentity(a.file("certs/server.crt"), a.file("certs/server.key"))
		check(t, err)
		newTrust, err := certs.LoadTrust("gateway.a.example", a.file("certs/ca.crt"), "")
		check(t, err)
		*identity, *trust = *newIdentity, *newTrust
		a.Attach()
	}
	server, err := sim.New(sim.Config{
		Addresses: []string{a.config.Local.Listen}, Identity: identity, Trust: trust,
		Users: specA.Users, Observe: specA.Observe,
	})
	check(t, err)
	a.Server = server
	handOverFiles()
	a.settle()

	ofA, ofB := a.call(&adhocv1.Setup{Criteria: around(52)}), b.call(&adhocv1.Setup{Criteria: around(52)})
	var toA, toB atomic.Int32
	var pacing sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer pacing.Wait()
	defer stop()
	pacing.Go(func() { pace(ctx, b, ofA, &toA) })
	pacing.Go(func() { pace(ctx, a, ofB, &toB) })
	rotate := func(step string) {
		a.mcgw("certs", "rotate", step)
		a.next("audit.log", "reloaded", a.hangUp)
	}
	for _, step := range []func(){
		func() { rotate("start") },
		func() { b.takeCard(a); handOverFiles() },
		func() { rotate("switch") },
		func() { handOverFiles(); a.mcgw("partners", "check"); b.mcgw("partners", "check") },
		func() { rotate("finish") },
		func() { b.takeCard(a); handOverFiles() },
	} {
		step()
		wasA, wasB := toA.Load(), toB.Load()
		eventually(t, "traffic went on both ways", func() bool { return toA.Load() > wasA+2 && toB.Load() > wasB+2 })
	}
	stop()
	pacing.Wait()
	a.settle()

	for _, session := range []string{ofA, ofB} {
		if !a.holds("bob", session) || !b.holds("bob", session) || drops.Load() > 0 {
			t.Errorf("%d users were dropped; a session holds %v", drops.Load(),
				slices.Concat(a.Server.Joined(session), b.Server.Joined(session)))
		}
	}
	client := federationv1.NewFederationServiceClient(b.dial(b.config.Federation.Listen, oldGateway))
	if _, err := client.GetAgreement(t.Context(), &federationv1.GetAgreementRequest{}); err == nil {
		t.Error("the partner still trusts the old root")
	}
}
