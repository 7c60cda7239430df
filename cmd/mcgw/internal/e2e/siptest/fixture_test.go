package siptest

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// System a is always the primary, and b the partner.
const (
	group = "sip:flood@a.example"
	ann   = "sip:ann@a.example"
	bob   = "sip:bob@b.example"
	cy    = "sip:cy@b.example"
	dee   = "sip:dee@b.example"

	medics = "role=medic"
	mcptt  = sipsim.Service("mcptt")

	patience = time.Minute
)

var allRights = []string{"modify_participants", "modify_criteria", "release", "participate", "initiate", "emergency", "alert", "view_participants", "share_location"}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func medic(id string) sipsim.User { return sipsim.User{ID: id, Traits: []string{medics}} }

// side describes one of the two systems.
type side struct {
	grpc, tls bool
	service   sipsim.Service
	users     []sipsim.User
	configure func(*config.Config)
}

// pair is two systems that are partners.
type pair struct {
	*testing.T
	ctx  context.Context
	rig  *rig.Rig
	a, b *system
}

// system is one of them, with all that its server has sent and received.
type system struct {
	*rig.System
	pair *pair

	mu     sync.Mutex
	lines  []string
	unread []*sipsim.Message
	events []sim.Event
}

func start(t *testing.T, a, b side) *pair {
	t.Helper()
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	t.Cleanup(cancel)
	p := &pair{T: t, ctx: ctx}
	p.a, p.b = &system{pair: p}, &system{pair: p}
	p.rig = must(rig.Start(ctx, rig.Options{Dir: t.TempDir(), Proxies: true, Systems: []rig.Spec{p.a.spec("a", a), p.b.spec("b", b)}}))
	p.a.System, p.b.System = p.rig.Systems[0], p.rig.Systems[1]
	t.Cleanup(func() {
		if err := p.rig.Close(); err != nil {
			t.Error(err)
		}
		for _, s := range []*system{p.a, p.b} {
			if log := s.log(); strings.Contains(log, "m=audio") || strings.Contains(log, "threebytes") || strings.Contains(log, "panic") {
				t.Errorf("the log of %s has SDP, a position or a panic", s.ID)
			}
			if t.Failed() {
				t.Logf("the server of %s:\n%s\nits gateway:\n%s", s.ID, strings.Join(s.lines[max(0, len(s.lines)-60):], "\n"), s.log())
			}
		}
	})
	return p
}

func (s *system) spec(id mcid.System, given side) rig.Spec {
	spec := rig.Spec{ID: id, Configure: func(c *config.Config) {
		c.Policy.DefaultRights, c.Partners[0].Agreement.Rights = allRights, allRights[:3]
		c.Policy.PartnerTimeout = patience // A busy machine must not make a partner late.
		if given.configure != nil {
			given.configure(c)
		}
	}}
	if !given.grpc {
		spec.SIP = &rig.SIP{TLS: given.tls, Service: given.service, Users: given.users, Observe: s.observe}
		return spec
	}
	for _, user := range given.users {
		spec.Users = append(spec.Users, simulated(user))
	}
	spec.Observe = func(e sim.Event) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.events = append(s.events, e)
	}
	return spec
}

// simulated returns a user as the gRPC server has it.
func simulated(user sipsim.User) sim.User {
	u := sim.User{Profile: &adhocv1.Profile{User: user.ID}, SDPAnswer: sipsim.SDP(9000).Content}
	for _, trait := range user.Traits {
		key, value, _ := strings.Cut(trait, "=")
		u.Profile.Attributes = append(u.Profile.Attributes, &adhocv1.Attribute{Key: key, Values: []string{value}})
	}
	if user.Silent {
		u.Answers = sim.Silent
	} else if user.Refusal != 0 {
		u.Answers = sim.Decline
	}
	return u
}

func (s *system) observe(m *sipsim.Message, sent bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lines = append(s.lines, fmt.Sprintf("%s sent=%-5t %s %d %s %s %v %s", time.Now().Format("05.000"), sent, m.Header("CSeq"), m.Status, m.Kind(),
		m.Info("request-uri"), m.Listed()[:min(len(m.Listed()), 5)], m.Header("Warning")))
	if !sent {
		s.unread = append(s.unread, m)
	}
}

func (s *system) log() string { return string(must(os.ReadFile(s.Gateways[0].LogFile))) }

func (p *pair) until(what string, holds func() bool) {
	p.Helper()
	for began := time.Now(); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > patience {
			p.Fatalf("still waiting until %s", what)
		}
	}
}

// becomes waits for a value.
func becomes[T any](p *pair, what string, get func() T, want T) {
	p.Helper()
	for began := time.Now(); !reflect.DeepEqual(get(), want); time.Sleep(5 * time.Millisecond) {
		if time.Since(began) > patience {
			p.Fatalf("%s: still %v, want %v", what, get(), want)
		}
	}
}

func equal[T any](p *pair, what string, got, want T) {
	p.Helper()
	if !reflect.DeepEqual(got, want) {
		p.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (p *pair) contains(what, got string, wants ...string) {
	p.Helper()
	for _, want := range wants {
		if !strings.Contains(got, want) {
			p.Errorf("%s lacks %q:\n%s", what, want, got)
		}
	}
}

// answered checks a response's status, and words of its Warning.
func (p *pair) answered(response *sipsim.Message, status int, words ...string) {
	p.Helper()
	if response.Status != status {
		p.Fatalf("%s: got %d %s, want %d", response.Method, response.Status, response.Header("Warning"), status)
	}
	p.contains("the Warning", response.Header("Warning"), words...)
}

func (p *pair) settle() {
	p.Helper()
	if err := p.rig.Settle(p.ctx); err != nil {
		p.Fatal(err)
	}
}

// receives takes the first unread request of a method, or MESSAGE of a kind, as soon as there is one.
func (s *system) receives(what string) (m *sipsim.Message) {
	s.pair.Helper()
	s.pair.until(fmt.Sprintf("%s receives %s", s.ID, what), func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		i := slices.IndexFunc(s.unread, func(m *sipsim.Message) bool { return m.Status == 0 && (m.Method == what || m.Kind() == what) })
		if i >= 0 {
			m = s.unread[i]
			s.unread = slices.Delete(s.unread, i, i+1)
		}
		return i >= 0
	})
	return m
}

// forget passes over what has been received so far.
func (s *system) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unread = nil
}

// hold has the server leave requests of a method or kind to the test, until the result is called.
func (s *system) hold(what string) (release func()) {
	s.forget()
	s.SIP.Intercept(func(m *sipsim.Message) bool { return m.Method == what || m.Kind() == what })
	return func() { s.SIP.Intercept(nil) }
}

func (s *system) do(request *sipsim.Message) *sipsim.Message {
	return must(s.SIP.Do(s.pair.ctx, request))
}

// reinvite sends an INVITE in a user's dialog.
func (s *system) reinvite(user string, parts ...sipsim.Part) *sipsim.Message {
	leg := s.leg(user)
	return must(leg.Do(s.pair.ctx, leg.Request("INVITE", parts...)))
}

func (s *system) leg(user string) *sipsim.Leg {
	return s.SIP.Leg(s.pair.a.session().GetGroupId(), user)
}

func (s *system) put(users ...sipsim.User) {
	if s.SIP != nil {
		s.SIP.Put(users...)
		return
	}
	for _, user := range users {
		must(0, s.Server.Put(s.pair.ctx, simulated(user)))
	}
}

// session returns the latest, or nil.
func (s *system) session() *adminv1.Session {
	sessions := must(s.Admin.ListSessions(s.pair.ctx, &adminv1.ListSessionsRequest{IncludePast: true})).GetSessions()
	return slices.MaxFunc(append(sessions, nil), func(x, y *adminv1.Session) int {
		return x.GetStartTime().AsTime().Compare(y.GetStartTime().AsTime())
	})
}

func (s *system) status() *adminv1.Status {
	return must(s.Admin.GetStatus(s.pair.ctx, &adminv1.GetStatusRequest{}))
}

func (s *system) explain(user string) *adminv1.Explanation {
	return must(s.Admin.ExplainUser(s.pair.ctx, &adminv1.ExplainUserRequest{SessionId: s.session().GetSessionId(), User: user}))
}

func (s *system) troubles() string { return fmt.Sprint(s.status().GetTroubles()) }

// joined returns b's users whom a system's gateway has in the latest session.
func (s *system) joined() (users []string) {
	list, _ := s.Admin.ListParticipants(s.pair.ctx, &adminv1.ListParticipantsRequest{
		SessionId: s.session().GetSessionId(), System: "b", State: adminv1.ParticipantState_PARTICIPANT_STATE_JOINED, PageSize: 1000,
	})
	for _, participant := range list.GetParticipants() {
		users = append(users, participant.GetUser())
	}
	return users
}

// in waits until both servers and both gateways have just these of b's users in the latest session.
func (p *pair) in(users ...string) {
	p.Helper()
	for _, s := range []*system{p.b, p.a} {
		becomes(p, "joined at the gateway of "+string(s.ID), s.joined, users)
		session := s.session()
		if s.SIP != nil {
			becomes(p, "joined at the server of "+string(s.ID), func() []string { return s.SIP.Joined(session.GetGroupId()) }, users)
		} else if s == p.b {
			becomes(p, "joined at the server of b", func() []string { return s.Server.Joined(session.GetSessionId()) }, users)
		}
	}
}

// over waits until nothing is left of any call.
func (p *pair) over() {
	p.Helper()
	for _, s := range []*system{p.a, p.b} {
		p.until("no session is live at "+string(s.ID), func() bool {
			return len(must(s.Admin.ListSessions(p.ctx, &adminv1.ListSessionsRequest{State: adminv1.SessionState_SESSION_STATE_ACTIVE})).GetSessions()) == 0
		})
		if s.SIP != nil {
			becomes(p, "legs at the server of "+string(s.ID), s.SIP.Legs, 0)
			becomes(p, "dialogs at the gateway of "+string(s.ID), func() int32 {
				sip := s.status().GetServer().GetSip()
				return sip.GetRingingDialogs() + sip.GetEstablishedDialogs() + sip.GetEndingDialogs() + sip.GetSubscriptions()
			}, 0)
		}
	}
}

// call has ann call by criteria, through whichever server a has.
func (p *pair) call(criteria string) {
	if p.a.SIP != nil {
		must(0, p.a.SIP.Call(p.ctx, sipsim.Call{Group: group, Caller: ann, Criteria: criteria}))
		return
	}
	p.startSession(&adhocv1.Setup{Criteria: &adhocv1.Criteria{Text: criteria}})
}

func (p *pair) startSession(setup *adhocv1.Setup) {
	setup.Initiator, setup.SdpOffer = ann, sipsim.SDP(8000).Content
	setup.Service = max(setup.GetService(), adhocv1.Service_SERVICE_MCPTT)
	must(p.a.Server.Client().StartSession(p.ctx, &localv1.StartSessionRequest{RequestId: rand.Text(), Setup: setup}))
}

// invite has a's SIP server invite one user, and returns the final response.
func (p *pair) invite(user string) *sipsim.Message {
	return must(p.a.SIP.Dial(p.ctx, group, user, p.invitation(user)))
}

func (p *pair) invitation(user string, more ...sipsim.Part) *sipsim.Message {
	return p.a.SIP.Invitation(sipsim.Call{Group: group, Caller: ann}, user, sipsim.SDP(8000), more...)
}

func (p *pair) release() {
	if p.a.SIP != nil {
		must(0, p.a.SIP.Release(p.ctx, group))
		return
	}
	must(p.a.Server.Client().ReleaseSession(p.ctx, &localv1.ReleaseSessionRequest{SessionId: p.a.session().GetSessionId(), User: ann}))
}

// mixes runs a test with SIP at both ends, and with gRPC at either.
func mixes(t *testing.T, test func(t *testing.T, a, b side)) {
	t.Parallel()
	t.Run("SIP to SIP", func(t *testing.T) { test(t, side{}, side{}) })
	t.Run("SIP to gRPC", func(t *testing.T) { test(t, side{}, side{grpc: true}) })
	t.Run("gRPC to SIP", func(t *testing.T) { test(t, side{grpc: true, users: []sipsim.User{{ID: ann}}}, side{}) })
}
