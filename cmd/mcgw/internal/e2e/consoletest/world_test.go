package consoletest

import (
	"context"
	"slices"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// The users. The call is for medics within 1 km of 47, 7; far stands 11 km to the north.
const (
	chief = "sip:chief@a.example"
	ann   = "sip:ann@a.example"
	far   = "sip:far@a.example"
	fire  = "sip:fire@a.example"
	bob   = "sip:bob@b.example"
)

// world is two systems with one call, of which a is the primary.
type world struct {
	t    *testing.T
	rig  *rig.Rig
	a, b *rig.System
	call string
}

func newWorld(t *testing.T, more ...sim.User) *world {
	t.Helper()
	return newWorldOn(t, config.Map{}, more...)
}

func newWorldOn(t *testing.T, base config.Map, more ...sim.User) *world {
	t.Helper()
	needBrowser(t)
	t.Parallel()
	configure := func(c *config.Config) {
		c.Policy.MaxParticipants, c.Policy.ExitDelay, c.Log.Level = 20_000, 0, "debug"
		c.Partners[0].Agreement.AcceptPreviews, c.Admin.Map = true, base
	}
	users := append([]sim.User{
		user(chief, "chief", 46.995), user(ann, "medic", 47), user(far, "medic", 47.1), user(fire, "fire", 47.004),
	}, more...)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	r, err := rig.Start(ctx, rig.Options{Dir: t.TempDir(), Heartbeat: time.Second, Systems: []rig.Spec{
		{ID: "a", Configure: configure, Users: users},
		{ID: "b", Configure: configure, Users: []sim.User{user(bob, "medic", 47.002)}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	w := &world{t: t, rig: r, a: r.System("a"), b: r.System("b")}
	circle := &adhocv1.Circle{Latitude: new(47.0), Longitude: new(7.0), RadiusMeters: 1000}
	w.call = w.start(&adhocv1.Setup{Criteria: medicsIn(&adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}})})
	return w
}

func role(name string) []*adhocv1.Attribute {
	return []*adhocv1.Attribute{{Key: "role", Values: []string{name}}}
}

func medicsIn(area *adhocv1.Area) *adhocv1.Criteria {
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{area}, Attributes: role("medic")}
}

func user(id, roleName string, latitude float64) sim.User {
	return sim.User{Profile: &adhocv1.Profile{User: id, Attributes: role(roleName)}, Position: fix(id, latitude)}
}

func fix(id string, latitude float64) *adhocv1.Position {
	return &adhocv1.Position{User: id, Latitude: &latitude, Longitude: new(7.0)}
}

func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *world) settle() {
	w.t.Helper()
	ctx, cancel := context.WithTimeout(w.t.Context(), patience)
	defer cancel()
	w.must(w.rig.Settle(ctx))
}

// start starts a voice call for the chief, and returns its ID.
func (w *world) start(setup *adhocv1.Setup) string {
	w.t.Helper()
	setup.Service, setup.Initiator = adhocv1.Service_SERVICE_MCPTT, chief
	started, err := w.a.Admin.StartSession(w.t.Context(), &adminv1.StartSessionRequest{Setup: setup})
	w.must(err)
	w.settle()
	return started.GetSession().GetSessionId()
}

func (w *world) move(id string, latitude float64) {
	w.t.Helper()
	w.must(w.a.Server.Move(w.t.Context(), fix(id, latitude)))
}

func (w *world) session() *adminv1.Session {
	w.t.Helper()
	session, err := w.a.Admin.GetSession(w.t.Context(), &adminv1.GetSessionRequest{SessionId: w.call, IncludeCriteria: true})
	w.must(err)
	return session
}

// wantJoined checks whom the MC servers really have in the call.
func (w *world) wantJoined(want ...string) {
	w.t.Helper()
	w.settle()
	got := append(w.a.Server.Joined(w.call), w.b.Server.Joined(w.call)...)
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		w.t.Fatalf("the servers have %v in the call, want %v", got, want)
	}
}

// open shows the call at a system, by an address like the demo's.
func (w *world) open(system *rig.System, token string) *tab {
	w.t.Helper()
	b := openTab(w.t, system, "#/sessions/"+w.call+"?token="+token)
	b.see("#participants")
	return b
}

func (w *world) operator() *tab {
	w.t.Helper()
	return w.open(w.a, w.a.Token)
}
