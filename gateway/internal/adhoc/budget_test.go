package adhoc

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// serveWants lets a time pass, and does what the engine does about shortfalls.
func (n *trio) serveWants(after time.Duration) {
	n.now = n.now.Add(after)
	for _, g := range n.nodes() {
		for _, w := range g.read().Wants(n.now) {
			if w.Due {
				g.apply(func(t Tx) { t.Serve(w) })
			}
		}
	}
}

func (g *node) retireAll() {
	for row := range g.read().Sessions() {
		pieces, _ := g.read().Spent(row.ID, g.now.Add(time.Hour))
		for _, spent := range pieces {
			g.apply(func(t Tx) { t.Retire(spent) })
		}
	}
}

// showsLimit checks that the session "s" shows a limit for b, or with "" that it shows no refusal.
func (n *trio) showsLimit(key string) {
	n.t.Helper()
	got := n.result("b").GetRefusal()
	if (got == nil) != (key == "") || got != nil && (got.GetReason() != string(refusal.LimitExceeded) || !strings.Contains(got.GetMessage(), key)) {
		n.t.Errorf("the session shows %v, want the limit %q", got, key)
	}
}

func wantLimit(t *testing.T, err error, key string) {
	t.Helper()
	if !refusal.Is(err, refusal.LimitExceeded) || !strings.Contains(err.Error(), key) {
		t.Errorf("got %v, want LIMIT_EXCEEDED with %q", err, key)
	}
}

func emergency(s *adhocv1.Setup) *adhocv1.Setup {
	s.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
	return s
}

func inPolygon(which, vertices int) *adhocv1.Criteria {
	ring := &adhocv1.Ring{Coordinates: make([]float64, 2*vertices)}
	ring.Coordinates[0] = float64(which)
	return &adhocv1.Criteria{Areas: []*adhocv1.Area{{Shape: &adhocv1.Area_Polygon{Polygon: &adhocv1.Polygon{Rings: []*adhocv1.Ring{ring}}}}}}
}

// limitsOnMatchesOfB are the four limits that b's matches in a's session meet.
var limitsOnMatchesOfB = map[string]func(n *trio, limit int){
	"b has no room for more matches: its agreement.max_matches for a": func(n *trio, limit int) {
		n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxMatches = limit })
	},
	"b has no room for more matches: its limits.matches": func(n *trio, limit int) {
		n.b.configure(func(c *config.Config, _ *config.Agreement) { c.Limits.Matches = limit })
	},
	"a has no room for more matches: its agreement.max_matches for b": func(n *trio, limit int) {
		n.a.configure(func(_ *config.Config, a *config.Agreement) { a.MaxMatches = limit })
	},
	"a has no room for more matches: its limits.matches": func(n *trio, limit int) {
		n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Limits.Matches = limit })
	},
}

func forEachLimit(t *testing.T, limit int, test func(n *trio, key string)) {
	for key, set := range limitsOnMatchesOfB {
		t.Run(key, func(t *testing.T) {
			n := newTrio(t)
			set(n, limit)
			test(n, key)
		})
	}
}

func TestARoutineSessionThatDoesNotFitGetsNoRowsAndIsServedWhenThereIsRoom(t *testing.T) {
	forEachLimit(t, 3, func(n *trio, key string) {
		n.match(true, bob, bea)
		n.a.start("first", setup(medics("b")))
		n.settle()
		n.a.start("s", setup(medics("b")))
		n.expect("admit ann@a initiator")
		n.showsLimit(key)
		check(n.t, "rows", n.a.read().Summary("s").Of("b").Rows, 0)
		check(n.t, "the reason", n.a.read().Rule(n.a.read().Session("s"), &store.Participant{User: bob, System: "b"}).Reason,
			adhocv1.Reason_REASON_NOT_KNOWN)

		before := [2]uint64{n.a.read().Meta().Revision, n.b.read().Meta().Revision}
		for range 3 {
			n.serveWants(time.Second)
			n.a.send(n.b, n.a.read().Heartbeat("b"))
			n.expect()
		}
		check(n.t, "revisions while there is no room", [2]uint64{n.a.read().Meta().Revision, n.b.read().Meta().Revision}, before)

		n.a.release("first")
		n.settle()
		n.a.retireAll()
		n.b.retireAll()
		n.serveWants(time.Second)
		n.expect("join bob@b matches", "join bea@b matches")
		n.showsLimit("")
	})
}

func TestSomebodyWhoComesToMatchWithoutRoomIsShownAndCalledLater(t *testing.T) {
	forEachLimit(t, 2, func(n *trio, key string) {
		n.match(true, bob, bea)
		n.a.start("s", setup(medics("b")))
		n.settle()
		n.match(true, ben)
		n.expect()
		n.showsLimit(key)
		for range 3 { // The digests differ, for a known cause.
			n.b.send(n.a, n.b.read().Heartbeat("a"))
		}
		check(n.t, "syncs", n.a.read().Leg("s", "b").Sync, 1)
		n.serveWants(2 * time.Minute) // A recount takes nobody out.
		n.expect()
		n.showsLimit(key)

		n.match(false, bob)
		n.expect("leave bob@b no_match")
		n.serveWants(time.Second)
		n.expect("join ben@b matches")
		n.showsLimit("")
	})
}

func TestARefusedSessionIsServedOnceItHasBecomeSmaller(t *testing.T) {
	for name, then := range map[string]func(*trio){
		"by a recount":    func(n *trio) { n.serveWants(2 * time.Minute) },
		"by new criteria": func(n *trio) { n.a.setCriteria("s", medics("a", "b")) },
	} {
		t.Run(name, func(t *testing.T) {
			forEachLimit(t, 2, func(n *trio, _ string) {
				n.match(true, bob, bea, ben)
				n.a.start("s", setup(medics("b")))
				n.expect("admit ann@a initiator")
				check(n.t, "pressed", n.a.read().Pressed() || n.b.read().Pressed(), true)
				n.match(false, ben)
				then(n)
				n.expect("join bob@b matches", "join bea@b matches")
				n.showsLimit("")
			})
		})
	}
}

func TestASmallerLimitTakesNobodyOut(t *testing.T) {
	forEachLimit(t, 10, func(n *trio, key string) {
		n.match(true, bob, bea)
		n.a.start("s", setup(medics("b")))
		n.settle()
		limitsOnMatchesOfB[key](n, 1)
		n.b.matching[ben] = true
		n.a.setCriteria("s", medics("a", "b"))
		n.expect()
		n.showsLimit(key)
		check(n.t, "who is in", n.a.joined("s"), []mcid.ID{ann, bea, bob})
		n.a.release("s")
		n.expect("release bea@b matches", "release bob@b matches")
		check(n.t, "wants", len(n.a.read().Wants(n.now))+len(n.b.read().Wants(n.now)), 0)
	})
}

func TestAnUrgentSessionHasAReserveAndCallsAsManyAsFit(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxMatches = 10 })
	n.match(true, many(10, "b")...)
	n.a.start("first", setup(medics("b")))
	n.settle()
	n.a.start("s", emergency(setup(medics("b"))))
	n.settle()
	check(t, "called", len(n.b.joined("s")), 5)
	n.showsLimit("agreement.max_matches")
}

func TestNoPartnerCanUseUpTheGatewaysReserve(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(c *config.Config, _ *config.Agreement) { c.Limits.Matches = 80 })
	n.match(true, many(80, "b")...)
	start := func(g *node, id mcid.Session, callType adhocv1.CallType) int {
		s := setup(medics("b"))
		s.Initiator, s.CallType = "sip:boss@"+string(g.Self)+".example", callType
		g.start(id, s)
		n.settle()
		return len(n.b.joined(id))
	}
	const sos = adhocv1.CallType_CALL_TYPE_EMERGENCY
	start(n.b, "own", 0)
	check(t, "a's emergency", start(n.a, "a1", sos), 20)
	check(t, "a's next", start(n.a, "a2", sos), 0)
	check(t, "c's emergency", start(n.c, "c1", sos), 10)
	check(t, "b's own, with its initiator", start(n.b, "b1", sos), 11)
}

func TestAnAnswerInPiecesIsHeldOnlyAsFarAsItCouldBeServed(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(_ *config.Config, a *config.Agreement) { a.MaxRows = 100 })
	n.b.slow = true
	n.a.start("s", setup(medics("b")))
	n.settle()
	notify := func(sequence int, users []mcid.ID, complete bool) error {
		return errorOf(n.a.receive(n.b, &federationv1.NotifyAddUserRequest{Epoch: n.b.read().Epoch(), Notification: &federationv1.Notification{
			SessionId: "s", CriteriaVersion: 1, Sequence: uint64(sequence), Users: Texts(users), Complete: complete,
		}}))
	}
	crowd := many(5000, "b")
	for i := range 100 {
		n.must(notify(2+i, crowd[50*i:50*i+50], false))
		if used := n.a.read().Budget("b").Rows.Used; used > 100 {
			t.Fatalf("%d rows are held", used)
		}
	}
	n.must(notify(102, nil, true))
	n.showsLimit("agreement.max_rows")
	check(t, "rows", n.a.read().Budget("b").Rows.Used, 0)
	check(t, "the shortfall", n.a.read().Leg("s", "b").Shortfall.Matches, 5000)
}

func TestAnEvaluationThatWouldHoldTooMuchIsPaused(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Limits.Matches = 1 })
	n.match(true, amy)
	n.a.start("s", setup(medics("a")))
	n.settle()
	n.match(true, abe)
	check(t, "evaluates", n.a.read().Scope("s").Enter != nil, true)
	n.a.apply(func(t Tx) { t.Determined("s", n.a.tokens["s"], Verdicts{Add: many(maxUnserved, "a")}) })
	check(t, "evaluates", n.a.read().Scope("s").Enter != nil, false)
	check(t, "who is in", n.a.joined("s"), []mcid.ID{amy, ann})

	n.match(false, amy)
	n.serveWants(time.Hour)
	n.expect("leave amy@a no_match", "join abe@a matches")
}

func TestInvitationsWaitForRoomAndLeavesDoNot(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxRows = 2 })
	n.a.start("s", setup(nil, bob, bea))
	n.settle()
	n.a.modify(invitees(ben), nil)
	n.expect()
	n.a.shows(ben, "asked system_busy")
	n.showsLimit("agreement.max_rows for a is 2")
	n.a.modify(nil, removals(bob))
	n.settle()
	n.settle()
	check(t, "who is in", n.b.joined("s"), []mcid.ID{bea})
	n.a.shows(bob, "out")

	n.a.release("s")
	n.settle()
	n.a.shows(ben, "out")
	check(t, "who is in", n.b.joined("s"), nil)
	check(t, "owed", n.a.read().Owes("s", "b"), false)
	check(t, "rows", n.b.read().Budget("a").Rows.Used, 2)
}

func TestALeaveGoesAlongWithMoreInvitationsThanOneMessageHolds(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 * MaxList })
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxRows = 1 })
	n.a.start("s", setup(nil, bob))
	n.settle()
	n.a.modify(invitees(many(MaxList, "b")...), nil)
	n.settle()
	n.a.modify(nil, removals(bob))
	n.must(checkLists(n.a.read().Owed("s", "b").Request))
	n.expect("leave bob@b manually_removed")
}

func TestCriteriaThatDoNotFitAreRepeatedAndHoldUpNoRemoval(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxVertices = 100 })
	n.match(true, bob, bea)
	for _, id := range []mcid.Session{"s", "same"} {
		n.a.start(id, setup(inPolygon(1, 100)))
	}
	n.settle()
	check(t, "vertices", n.b.read().Budget("a").Vertices, Allowance{100, 100})
	check(t, "pressed", []bool{n.a.read().Pressed(), n.b.read().Pressed()}, []bool{false, true})

	n.a.setCriteria("s", inPolygon(2, 50))
	wantLimit(t, n.b.read().Admits("a", &federationv1.ModifyCriteriaRequest{
		Context: &federationv1.Context{SessionId: "s"}, Criteria: inPolygon(2, 200),
	}), "agreement.max_vertices")
	n.expect()
	n.showsLimit("agreement.max_vertices")
	n.a.modify(nil, removals(bob))
	n.expect("leave bob@b manually_removed")

	n.a.setCriteria("same", medics())
	n.settle()
	n.showsLimit("")
	check(t, "vertices", n.b.read().Budget("a").Vertices.Used, 50)
}

func TestOurOwnRequestsAreHeldToTheGatewaysBudgetAlone(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, a *config.Agreement) { c.Limits.Rows, c.Limits.Vertices, a.MaxRows = 6, 10, 1 })
	wantLimit(t, n.a.tryStart("s", setup(nil, many(6, "b")...)), "limits.rows is 6")
	wantLimit(t, n.a.tryStart("s", setup(inPolygon(1, 11))), "limits.vertices is 10")
	check(t, "usage", n.a.read().Usage(""), store.Usage{})

	n.a.start("s", setup(nil, append(many(4, "b"), bob)...))
	change := n.a.modify(invitees(amy), removals(bob))
	check(t, "removed", change.Removed, []mcid.ID{bob})
	check(t, "refused", change.Refused[0].GetRefusal().GetReason(), string(refusal.LimitExceeded))
	wantLimit(t, n.a.do(func(t Tx) error { return errorOf(t.ModifyCriteria("s", byAnn, inPolygon(1, 12))) }), "limits.vertices")
	n.a.start("sos", emergency(setup(nil, amy, abe)))
}

func TestLargeValuesCountAsRows(t *testing.T) {
	large := strings.Repeat("x", maxOpaque)
	limited := func(t *testing.T) *trio {
		n := newTrio(t)
		for _, g := range n.nodes() {
			g.configure(func(_ *config.Config, a *config.Agreement) { a.MaxRows = 50 })
		}
		return n
	}
	for name, enlarge := range map[string]func(*adhocv1.Setup){
		"key material": func(s *adhocv1.Setup) { s.Encrypted, s.Invitees[0].KeyMaterial = true, []byte(large) },
		"an SDP offer": func(s *adhocv1.Setup) { s.SdpOffer = large },
		"values": func(s *adhocv1.Setup) {
			s.Invitees, s.Criteria = nil, medics()
			s.Criteria.Attributes[0].Values = Texts(many(2000, "b"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			n, s := limited(t), setup(nil, bob)
			enlarge(s)
			n.a.start("s", s)
			n.expect("admit ann@a initiator")
			n.showsLimit("agreement.max_rows")
			n.a.release("s")
			n.settle()
			check(t, "owed", n.a.read().Owes("s", "b"), false)
			check(t, "rows", n.b.read().Budget("a").Rows.Used <= 1, true)
		})
	}
	t.Run("an SDP answer", func(t *testing.T) {
		n := limited(t)
		n.b.ringing = true
		n.a.start("s", setup(nil, bob, bea))
		n.settle()
		n.b.answer(&localv1.Answer{RequestId: n.last(bob).GetRequestId(), Outcome: accepted, SdpAnswer: large})
		n.reply(bea, declined)
		n.settle()
		n.a.shows(bea, "out declined")
		check(t, "rows", n.a.read().Budget("b").Rows.Used, 2)
		check(t, "deferred", n.b.read().Deferred("s", "a").GetReason(), string(refusal.LimitExceeded))
	})
}

func TestARoutineListThatDoesNotFitIsRefusedWholeBeforeTheWriter(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxRows = 2 })
	for id, s := range map[mcid.Session]*adhocv1.Setup{
		"long": setup(nil, bob, bea, ben), "short": setup(nil, bob, bea), "sos": emergency(setup(nil, many(9, "b")...)),
	} {
		n.a.start(id, s)
		check(t, string(id), n.b.read().Admits("a", n.a.read().Owed(id, "b").Request) != nil, id == "long")
	}
}

func TestAPartnerCannotPileUpReleasedSessions(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(c *config.Config, a *config.Agreement) { c.Limits.ReleasedSessions, a.MaxSessions = 1, 1 })
	n.a.start("s", setup(nil, bob))
	n.a.release("s")
	request := n.a.read().Owed("s", "b").Request.(*federationv1.NotifyReleaseRequest)
	var err error
	n.b.apply(func(t Tx) {
		for i := 0; i < 2*untrimmed && err == nil; i++ {
			request.Context.SessionId = fmt.Sprint("s", i)
			_, err = t.Receive("a", request)
		}
	})
	wantLimit(t, err, "limits.released_sessions")
}

func TestAPartnersListsAreHeldToTheDocumentedLength(t *testing.T) {
	for _, length := range []int{MaxList, MaxList + 1} {
		users := Texts(many(length, "b"))
		relay, answers, joined := &federationv1.RelayRequestsRequest{}, &federationv1.RelayAnswersRequest{}, &adhocv1.ParticipantChanges{}
		for _, user := range users {
			relay.Requests = append(relay.Requests, &federationv1.Request{User: user, Generation: 1, Kind: kindJoin})
			answers.Answers = append(answers.Answers, &federationv1.Answer{User: user, Generation: 1, Outcome: accepted})
			joined.Joined = append(joined.Joined, &adhocv1.Member{User: user})
		}
		for _, request := range []proto.Message{
			relay, answers,
			&federationv1.NotifyAddUserRequest{Notification: &federationv1.Notification{Users: users}},
			&federationv1.NotifyRemoveUserRequest{Notification: &federationv1.Notification{Users: users}},
			&federationv1.NotifyParticipantsRequest{Changes: joined},
			&federationv1.NotifyParticipantsRequest{Changes: &adhocv1.ParticipantChanges{Left: users}},
		} {
			if _, err := Split(request); refusal.Is(err, refusal.Invalid) != (length > MaxList) {
				t.Errorf("%s with %d users: %v", proto.MessageName(request), length, err)
			}
		}
	}
}

func TestALongUserListIsTakenButNeverSent(t *testing.T) {
	n, crowd := newTrio(t), many(MaxList+1, "b")
	n.match(true, crowd...)
	n.a.start("s", setup(medics("b")))
	m := n.a.read().Owed("s", "b")
	got, err := n.b.receive(n.a, m.Request)
	n.must(err)
	response := got.(*federationv1.GetUserListResponse)
	check(t, "pending", response.GetResult().GetPending() && response.GetUsers() == nil, true)

	response.Users, response.Result = Texts(crowd), &adhocv1.SystemResult{} // As a released gateway replies.
	n.must(n.a.do(func(t Tx) error { return t.Confirm(m, response, nil) }))
	n.a.evaluate()
	check(t, "matches", n.result("b").GetMatchCount(), MaxList+1)
}

func TestASessionShowsTheLatestLimitThatItMet(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(nil, bob))
	for _, limit := range []string{"a rate", "a budget"} {
		m := n.a.read().Owed("s", "b")
		wantLimit(t, n.a.do(func(t Tx) error { return t.Confirm(m, nil, refusal.New(refusal.LimitExceeded, "%s", limit)) }), limit)
		n.showsLimit(limit)
	}
}

func TestAPartnerWithoutRoomDoesNotForgetWhomThePrimaryTakesForWithheld(t *testing.T) {
	n := newSession(t)
	relay := func(withheld adhocv1.Obstacle) error {
		return errorOf(n.b.receive(n.a, &federationv1.RelayRequestsRequest{
			Epoch: n.a.read().Epoch(), Context: &federationv1.Context{SessionId: "s", Sync: 1},
			Requests: []*federationv1.Request{{User: "sip:forgotten@b.example", Generation: 1000, Kind: kindLeave, Withheld: withheld}},
		}))
	}
	n.b.configure(func(c *config.Config, _ *config.Agreement) { c.Limits.Rows = 1 })
	n.must(relay(0))
	wantLimit(t, relay(noRight), "limits.rows")
}
