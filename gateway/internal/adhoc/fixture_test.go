package adhoc

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// trio is three gateways on real stores. Nothing moves between them, or to
// their MC servers, until a test says so.
type trio struct {
	t       *testing.T
	now     store.Instant
	a, b, c *node
}

// node is one gateway, with its evaluator and its MC server.
type node struct {
	*trio
	*Terms
	store *store.Store
	// denied holds the rights that users lack. They have all others.
	denied map[mcid.ID]adhocv1.Right
	// down holds the systems that are known to be out of reach. Nothing is sent to them.
	down map[mcid.System]bool

	// matching is who matches any criteria, and tokens the determinations answered.
	matching map[mcid.ID]bool
	tokens   map[mcid.Session]store.Stamp
	// slow keeps the evaluator from answering.
	slow bool

	// The server answers all requests at once, unless ringing is set: then joins wait.
	ringing bool
	cursors map[mcid.Session]*Cursor
	inbox   []*localv1.Request

	alarms []Alarm
}

func newTrio(t *testing.T) *trio {
	n := &trio{t: t, now: 1e18}
	n.a, n.b, n.c = n.newNode("a"), n.newNode("b"), n.newNode("c")
	return n
}

func (n *trio) newNode(id mcid.System) *node {
	g := n.newUnprimedNode(id)
	g.apply(func(t Tx) { t.SetPrimed() })
	return g
}

// newUnprimedNode returns a gateway that has yet to get its users' profiles.
func (n *trio) newUnprimedNode(id mcid.System) *node {
	cfg := config.Default()
	cfg.System = config.System{ID: id, Domains: []string{string(id) + ".example"}}
	for _, other := range []mcid.System{"a", "b", "c"} {
		if other != id {
			cfg.Partners = append(cfg.Partners, config.Partner{
				ID: other, Domains: []string{string(other) + ".example"}, Agreement: config.DefaultAgreement(),
			})
		}
	}
	g := &node{
		trio: n, Terms: NewTerms(cfg.Resolved()), denied: map[mcid.ID]adhocv1.Right{}, down: map[mcid.System]bool{},
		matching: map[mcid.ID]bool{}, tokens: map[mcid.Session]store.Stamp{}, cursors: map[mcid.Session]*Cursor{},
	}
	journal, _ := store.OpenMemory()
	g.store = store.New(journal, g, slog.New(slog.NewTextHandler(n.t.Output(), nil)))
	leading, stopped := make(chan struct{}), make(chan error)
	go func() { stopped <- g.store.Run(n.t.Context(), func(context.Context) { close(leading) }) }()
	n.t.Cleanup(func() { n.must(<-stopped) })
	<-leading
	return g
}

func (*node) PutProfile(*adhocv1.Profile) {}
func (*node) Delete(mcid.ID)              {}
func (*node) Reset()                      {}

func (g *node) HasRight(user mcid.ID, right adhocv1.Right) bool { return g.denied[user] != right }
func (*node) Position(mcid.ID) *adhocv1.Position                { return nil }
func (*node) Unacknowledged(mcid.ID) adhocv1.Unacknowledged     { return 0 }
func (g *node) Down(system mcid.System) bool                    { return g.down[system] }
func (*node) AliasActive(_, alias mcid.ID) bool {
	return strings.HasPrefix(string(alias), "sip:chief@")
}

// configure changes the config. The agreement given is that with the first partner.
func (g *node) configure(edit func(*config.Config, *config.Agreement)) {
	cfg := g.config
	cfg.Partners = slices.Clone(cfg.Partners)
	edit(&cfg, &cfg.Partners[0].Agreement)
	reloads := g.Reloads
	g.Terms = NewTerms(cfg)
	g.Reloads = reloads + 1
}

func (n *trio) must(err error) {
	n.t.Helper()
	if err != nil {
		n.t.Fatal(err)
	}
}

func (n *trio) nodes() []*node { return []*node{n.a, n.b, n.c} }

func (n *trio) home(user mcid.ID) *node { return n.nodes()[user.Domain()[0]-'a'] }

func (g *node) read() Reader { return Reader{g.store.View(), g.Terms, g} }

func (g *node) do(run func(Tx) error) error {
	return g.store.Do(g.t.Context(), store.Normal, func(txn *store.Txn) error { return run(Tx{txn, g.Terms, g, g, g.now, &g.alarms}) })
}

func (g *node) apply(run func(Tx)) {
	g.t.Helper()
	g.must(g.do(func(t Tx) error { run(t); return nil }))
}

func (g *node) receive(from *node, request proto.Message) (response proto.Message, err error) {
	err = g.do(func(t Tx) (err error) {
		response, err = t.Receive(from.Self, request)
		return err
	})
	if req, ok := request.(*federationv1.GetUserListRequest); ok && err == nil {
		g.evaluate()
		err = g.do(func(t Tx) (err error) {
			response, err = t.UserList(req)
			return err
		})
	}
	return response, err
}

// send carries one message, and reports whether it was confirmed.
func (g *node) send(to *node, m *Message) bool {
	if m == nil || g.down[to.Self] {
		return false
	}
	response, err := to.receive(g, m.Request)
	return g.do(func(t Tx) error { return t.Confirm(m, response, err) }) == nil
}

// evaluate answers new criteria, and finishes all work.
func (g *node) evaluate() {
	for row := range g.read().Sessions() {
		if d := g.read().Determination(row.ID); d != nil && d.Accepted != 0 && !g.slow && d.Token != g.tokens[row.ID] {
			g.tokens[row.ID] = d.Token
			v := Verdicts{Whole: true, Add: slices.Sorted(maps.Keys(g.matching)), Result: &adhocv1.SystemResult{}}
			g.apply(func(t Tx) { t.Determined(row.ID, d.Token, v) })
		}
		for g.read().Summary(row.ID).Work > 0 {
			g.apply(func(t Tx) { t.Continue(row.ID) })
		}
	}
}

// match changes whether users match, in every session that has been answered.
func (n *trio) match(match bool, users ...mcid.ID) {
	g, v := n.home(users[0]), Verdicts{Remove: users}
	for _, user := range users {
		if delete(g.matching, user); match {
			g.matching[user], v = true, Verdicts{Add: users}
		}
	}
	for id, token := range g.tokens {
		g.apply(func(t Tx) { t.Determined(id, token, v) })
	}
}

// serve gives the MC server what it is owed, and reports whether there was any.
func (g *node) serve(row *store.Session) bool {
	if g.cursors[row.ID] == nil {
		g.cursors[row.ID] = &Cursor{}
	}
	d, _ := g.read().Delivery(row, g.cursors[row.ID])
	var answers []*localv1.Answer
	for _, r := range d.GetRequests() {
		switch g.inbox = append(g.inbox, r); {
		case r.GetKind() == kindLeave, r.GetKind() == kindRelease:
			answers = append(answers, &localv1.Answer{RequestId: r.GetRequestId(), Outcome: done})
		case r.GetKind() == kindAdmit, !g.ringing:
			answers = append(answers, &localv1.Answer{RequestId: r.GetRequestId(), Outcome: accepted})
		}
	}
	g.answer(answers...)
	return d != nil
}

func (g *node) answer(answers ...*localv1.Answer) {
	g.t.Helper()
	var refused []*adhocv1.RefusedRecord
	g.apply(func(t Tx) { refused = t.ServerAnswers(answers) })
	check(g.t, "refused answers", refused, nil)
}

// settle carries messages until none gets through, and returns the requests that
// have reached the MC servers since the last call, as "join ann@a matches".
func (n *trio) settle() (requests []string) {
	n.t.Helper()
	for round, moved := 0, true; moved; round++ {
		if moved = false; round == 100 {
			n.t.Fatal("the gateways never come to rest")
		}
		for _, g := range n.nodes() {
			g.evaluate()
			for row := range g.read().Sessions() {
				for _, to := range n.nodes() {
					moved = to != g && g.send(to, g.read().Owed(row.ID, to.Self)) || moved
				}
				seen := len(g.inbox)
				moved = g.serve(g.read().Session(row.ID)) || moved
				for _, r := range g.inbox[seen:] {
					requests = append(requests, Word(r.GetKind())+" "+short(r.GetUser())+" "+Word(r.GetReason()))
				}
			}
		}
	}
	slices.Sort(requests)
	return requests
}

// expect settles, and compares the requests.
func (n *trio) expect(requests ...string) {
	n.t.Helper()
	slices.Sort(requests)
	check(n.t, "requests", n.settle(), requests)
}

// last returns the latest request that a user's MC server has had.
func (n *trio) last(user mcid.ID) *localv1.Request {
	for _, r := range slices.Backward(n.home(user).inbox) {
		if r.GetUser() == string(user) {
			return r
		}
	}
	return nil
}

// wait lets time pass, and acts on the timers.
func (n *trio) wait(d time.Duration) {
	n.now = n.now.Add(d)
	for _, g := range n.nodes() {
		for row := range g.read().DueSessions() {
			if row.Due <= n.now {
				g.apply(func(t Tx) { t.Tick(row.ID, Uptime{ServerAttached: true}) })
			}
		}
		g.apply(Tx.Reinvite)
	}
}

// The users. Ann starts the sessions.
const (
	ann, amy, abe mcid.ID = "sip:ann@a.example", "sip:amy@a.example", "sip:abe@a.example"
	bob, bea, ben mcid.ID = "sip:bob@b.example", "sip:bea@b.example", "sip:ben@b.example"
	cat           mcid.ID = "sip:cat@c.example"
	stranger      mcid.ID = "sip:sam@elsewhere.example"
)

var byAnn = Actor{User: string(ann)}

func short[S ~string](id S) string {
	return strings.TrimSuffix(strings.TrimPrefix(string(id), "sip:"), ".example")
}

func many(n int, system mcid.System) (users []mcid.ID) {
	for i := range n {
		users = append(users, mcid.ID(fmt.Sprintf("sip:u%05d@%s.example", i, system)))
	}
	return users
}

func medics(systems ...string) *adhocv1.Criteria {
	return &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "role", Values: []string{"medic"}}}, Systems: systems}
}

func invitees(users ...mcid.ID) (list []*adhocv1.Invitee) {
	for _, user := range users {
		list = append(list, &adhocv1.Invitee{User: string(user)})
	}
	return list
}

func removals(user mcid.ID) []*adhocv1.Removal { return []*adhocv1.Removal{{User: string(user)}} }

// setup returns Ann's request for a session with criteria, or else with a list.
func setup(terms *adhocv1.Criteria, users ...mcid.ID) *adhocv1.Setup {
	return &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: string(ann), SdpOffer: "v=0",
		Criteria: terms, Invitees: invitees(users...),
	}
}

func (g *node) tryStart(id mcid.Session, s *adhocv1.Setup) error {
	return g.do(func(t Tx) error {
		_, err := t.Start(Start{ID: id, RequestID: string(id), Setup: s})
		return err
	})
}

func (g *node) start(id mcid.Session, s *adhocv1.Setup) {
	g.t.Helper()
	g.must(g.tryStart(id, s))
}

func (g *node) release(id mcid.Session) {
	g.t.Helper()
	g.must(g.do(func(t Tx) error { return errorOf(t.Release(string(id), byAnn)) }))
}

func (g *node) group(id mcid.Session) string {
	return g.read().Session(id).Description.Message.GetGroupId()
}

// rejoin asks for a user to be let back in, at the primary if need be.
func (n *trio) rejoin(id mcid.Session, user mcid.ID) error {
	var forward *federationv1.RejoinRequest
	err := n.home(user).do(func(t Tx) (err error) {
		_, forward, err = t.Rejoin(n.a.group(id), string(user))
		return err
	})
	if forward != nil {
		_, err = n.a.receive(n.home(user), forward)
	}
	return err
}

func (n *trio) leave(id mcid.Session, user mcid.ID) {
	n.t.Helper()
	n.must(n.home(user).do(func(t Tx) error { return errorOf(t.Leave(string(id), string(user))) }))
}

// grant gives a user the right to participate, or takes it away.
func (n *trio) grant(user mcid.ID, granted bool) {
	g := n.home(user)
	if delete(g.denied, user); !granted {
		g.denied[user] = adhocv1.Right_RIGHT_PARTICIPATE
	}
	g.apply(func(t Tx) { t.RightsChanged([]mcid.ID{user}) })
}

// modify has an operator add and remove users in the session "s".
func (g *node) modify(add []*adhocv1.Invitee, remove []*adhocv1.Removal) (change Change) {
	g.t.Helper()
	g.must(g.do(func(t Tx) (err error) {
		change, err = t.ModifyParticipants("s", Actor{Operator: "duty"}, add, remove)
		return err
	}))
	return change
}

func (g *node) setCriteria(id mcid.Session, terms *adhocv1.Criteria) {
	g.t.Helper()
	g.must(g.do(func(t Tx) error { return errorOf(t.ModifyCriteria(string(id), Actor{Operator: "duty"}, terms)) }))
}

// reply has a user's MC server answer the last request.
func (n *trio) reply(user mcid.ID, outcome adhocv1.Outcome) {
	n.t.Helper()
	n.home(user).answer(&localv1.Answer{RequestId: n.last(user).GetRequestId(), Outcome: outcome})
}

func (n *trio) timeOut(user mcid.ID) {
	n.home(user).apply(func(t Tx) { t.TimedOut("s", []Invitation{{user, n.last(user).GetGeneration()}}) })
}

// shows checks a user's state in the session "s", with the obstacle if there is one.
func (g *node) shows(user mcid.ID, want string) {
	g.t.Helper()
	r := g.read()
	p := r.Participant("s", user)
	got := Word(StateOf(p))
	if o := r.Obstacle(r.Session("s"), p); o != nil {
		got += " " + Word(o.GetObstacle())
	}
	check(g.t, fmt.Sprintf("%s at %s", short(user), g.Self), got, want)
}

// result returns what the primary says of a system in the session "s".
func (n *trio) result(system mcid.System) *adhocv1.SystemResult {
	return n.a.read().Result(n.a.read().Session("s"), system)
}

// sever has two gateways know that the link between them is down, or that it is back.
func (n *trio) sever(g, other *node, down bool) { g.down[other.Self], other.down[g.Self] = down, down }

// joined returns who a gateway has in a session.
func (g *node) joined(id mcid.Session) (users []mcid.ID) {
	for p := range g.read().Participants(id, "") {
		if p.Joined() {
			users = append(users, p.User)
		}
	}
	return users
}

func errorOf[T any](_ T, err error) error { return err }

func check[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
