package admintest

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/protobuf/testing/protocmp"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

const (
	mcptt  = adhocv1.Service_SERVICE_MCPTT
	mcdata = adhocv1.Service_SERVICE_MCDATA

	waiting = adminv1.ParticipantState_PARTICIPANT_STATE_WAITING
	asked   = adminv1.ParticipantState_PARTICIPANT_STATE_ASKED
	joined  = adminv1.ParticipantState_PARTICIPANT_STATE_JOINED
	out     = adminv1.ParticipantState_PARTICIPANT_STATE_OUT
)

// id turns ann@a into sip:ann@a.example.
func id(name string) string { return "sip:" + name + ".example" }

func ids(names string) (users []string) {
	for name := range strings.FieldsSeq(names) {
		users = append(users, id(name))
	}
	return users
}

// user stands some kilometres north of the centre of every test's circles.
func user(name, role string, kilometres float64) sim.User {
	return sim.User{
		Profile: &adhocv1.Profile{User: id(name), Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{role}}}},
		Position: &adhocv1.Position{
			User: id(name), Latitude: new(50 + kilometres/111.195), Longitude: new(7.0),
			FixTime: timestamppb.New(time.Now().Add(-time.Minute)),
		},
	}
}

func answering(u sim.User, how sim.Behaviour) sim.User {
	u.Answers = how
	return u
}

func medicsWithin(kilometres float64) *adhocv1.Criteria {
	circle := &adhocv1.Circle{Latitude: new(50.0), Longitude: new(7.0), RadiusMeters: kilometres * 1000}
	return &adhocv1.Criteria{
		Areas:      []*adhocv1.Area{{Shape: &adhocv1.Area_Circle{Circle: circle}}},
		Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"medic"}}},
	}
}

// world is two systems. Each has a chief, a medic near the centre and one 5 km from it.
type world struct {
	*testing.T
	rig  *rig.Rig
	a, b *rig.System
}

// newWorld applies configure, if it is not nil, to both systems.
func newWorld(t *testing.T, configure func(*config.Config)) world {
	t.Parallel()
	options := rig.Options{Dir: t.TempDir(), Proxies: true}
	for _, name := range []string{"a", "b"} {
		options.Systems = append(options.Systems, rig.Spec{ID: mcid.System(name), Configure: configure, Users: []sim.User{
			user("chief@"+name, "chief", 0), user("near@"+name, "medic", 1), user("far@"+name, "medic", 5),
		}})
	}
	r, err := rig.Start(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return world{t, r, r.System("a"), r.System("b")}
}

func (w world) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// did checks that something was done, and waits for all that follows from it.
func (w world) did(_ any, err error) {
	w.Helper()
	w.must(err)
	w.must(w.rig.Settle(w.Context()))
}

func (w world) equal(what string, got, want any) {
	w.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), cmpopts.EquateEmpty()); diff != "" {
		w.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func (w world) refused(what string, err error, reason refusal.Reason) {
	w.Helper()
	if !refusal.Is(err, reason) {
		w.Errorf("%s: got %v, want a refusal for %s", what, err, reason)
	}
}

func (w world) await(what string, holds func() bool) {
	w.Helper()
	for deadline, tick := time.After(20*time.Second), time.Tick(10*time.Millisecond); !holds(); {
		select {
		case <-deadline:
			w.Fatalf("waited in vain until %s", what)
		case <-tick:
		}
	}
}

// start has a system's operator start a session for its chief, from criteria or else from a list.
func (w world) start(at *rig.System, service adhocv1.Service, criteria *adhocv1.Criteria, invitees string) string {
	w.Helper()
	setup := &adhocv1.Setup{Service: service, Initiator: id("chief@" + string(at.ID)), Criteria: criteria}
	for _, user := range ids(invitees) {
		setup.Invitees = append(setup.Invitees, &adhocv1.Invitee{User: user})
	}
	started, err := at.Admin.StartSession(w.Context(), &adminv1.StartSessionRequest{Setup: setup})
	w.did(started, err)
	return started.GetSession().GetSessionId()
}

func (w world) add(session, name string, mark bool) {
	w.Helper()
	w.did(w.a.Admin.ModifyParticipants(w.Context(), &adminv1.ModifyParticipantsRequest{
		SessionId: session, Add: []*adhocv1.Invitee{{User: id(name), StayIn: &mark}},
	}))
}

func (w world) remove(session, name string, mark bool) {
	w.Helper()
	w.did(w.a.Admin.ModifyParticipants(w.Context(), &adminv1.ModifyParticipantsRequest{
		SessionId: session, Remove: []*adhocv1.Removal{{User: id(name), ManuallyRemove: &mark}},
	}))
}

func (w world) release(session string) {
	w.Helper()
	w.did(w.a.Admin.ReleaseSession(w.Context(), &adminv1.ReleaseSessionRequest{SessionId: session}))
}

// cut returns once both systems have noticed.
func (w world) cut() {
	w.Helper()
	w.rig.Link("a", "b").Cut()
	w.await("the link is down", func() bool { return !w.partner(w.a).GetUp() && !w.partner(w.b).GetUp() })
}

func (w world) partner(of *rig.System) *adminv1.Partner {
	w.Helper()
	list, err := of.Admin.ListPartners(w.Context(), &adminv1.ListPartnersRequest{})
	w.must(err)
	return list.GetPartners()[0]
}

func (w world) events(session string) []*adminv1.Event {
	w.Helper()
	events, err := adminclient.Collect(w.a.Admin.Events(w.Context(), &adminv1.ListEventsRequest{SessionId: session, Whole: true}))
	w.must(err)
	return events
}

// inCall returns who the simulated servers have in a session.
func (w world) inCall(session string) []string {
	return append(w.a.Server.Joined(session), w.b.Server.Joined(session)...)
}

func each[T, U any](items []T, of func(T) U) (all []U) {
	for _, item := range items {
		all = append(all, of(item))
	}
	return all
}
