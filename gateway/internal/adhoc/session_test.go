package adhoc

import (
	"slices"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

func TestALateAcceptanceIsFollowedByALeaveRequest(t *testing.T) {
	for _, user := range []mcid.ID{abe, bea} {
		t.Run(short(user), func(t *testing.T) {
			n := newSession(t)
			n.home(user).ringing = true
			n.match(true, user)
			n.expect("join " + short(user) + " matches")
			invitation := n.last(user)
			n.match(false, user)
			n.expect("leave " + short(user) + " no_match")

			withdrawal := n.last(user)
			clear(n.home(user).cursors)
			n.expect()
			n.home(user).answer(&localv1.Answer{RequestId: invitation.GetRequestId(), Outcome: accepted})
			n.expect("leave " + short(user) + " no_match")
			check(t, "the request's ID", n.last(user).GetRequestId(), withdrawal.GetRequestId())
			check(t, "joined", n.a.joined("s"), []mcid.ID{amy, ann, bob})
		})
	}
}

func TestANewSessionUnderTheSameGroupIDIsUntouchedByTheOld(t *testing.T) {
	n := newSession(t)
	n.match(false, bob)
	late := n.b.read().Owed("s", "a")
	n.a.release("s")
	again := setup(nil, bob)
	again.GroupId = n.a.group("s")
	n.a.start("t", again)
	check(t, "group ID", n.a.group("t"), n.a.group("s"))

	// The new session reaches the partner before the release of the old.
	n.a.send(n.b, n.a.read().Owed("t", "b"))
	n.b.send(n.a, late)
	n.expect("admit ann@a initiator", "join bob@b stay_in", "release amy@a matches", "release bob@b matches")
	check(t, "in the new session", n.b.joined("t"), []mcid.ID{bob})
	check(t, "in the old session", n.b.joined("s"), nil)

	n.leave("t", bob)
	n.must(n.rejoin("t", bob))
	n.expect("admit bob@b stay_in")
}

func TestALargeFanOutProceedsInPieces(t *testing.T) {
	n := newSession(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 10 * piece })
	crowd := many(2*piece+1, "a")
	n.match(true, crowd...)
	asked := func() int { return n.a.read().Summary("s").Total().Asked }
	check(t, "asked by the first command", asked(), piece)
	n.a.apply(func(t Tx) { t.Continue("s") })
	check(t, "asked by the second", asked(), 2*piece)

	// A later verdict does not overtake the pieces that wait.
	n.match(false, crowd[2*piece])
	n.settle()
	check(t, "joined", len(n.a.joined("s")), 3+2*piece)
	check(t, "the last is in", slices.Contains(n.a.joined("s"), crowd[2*piece]), false)

	n.a.release("s")
	check(t, "left for later pieces", len(n.a.joined("s")), 2+piece)
	check(t, "release requests", len(n.settle()), 2+2*piece)
	check(t, "joined", n.a.joined("s"), nil)
}

func TestAPartnersAnswerMayBeLongerThanOneMessage(t *testing.T) {
	n := newSession(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
	n.b.matching = map[mcid.ID]bool{}
	for _, user := range many(MaxList+1, "b") {
		n.b.matching[user] = true
	}
	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyCriteria("s", byAnn, medics("a", "b"))) }))
	n.a.send(n.b, n.a.read().Owed("s", "b"))
	n.b.evaluate()
	messages := 0
	for ; n.a.read().Results("s")[1].GetPending(); messages++ {
		check(t, "matches while the answer is incomplete", n.a.read().Summary("s").Of("b").Matches, 1)
		if !n.b.send(n.a, n.b.read().Owed("s", "a")) {
			t.Fatal("the answer is never completed")
		}
	}
	check(t, "messages", messages, 3)
	n.expect("leave bob@b no_match", "join u00000@b matches")
	check(t, "waiting", n.a.read().Summary("s").Total().Waiting, MaxList)
}

func TestALongRequestIsSplit(t *testing.T) {
	n := newTrio(t)
	request := &federationv1.RelayRequestsRequest{}
	for _, user := range many(2*piece+1, "b") {
		request.Requests = append(request.Requests,
			&federationv1.Request{User: string(user), Generation: 1, Kind: kindJoin})
	}
	pieces, err := Split(request)
	n.must(err)
	var rejoined []*federationv1.Request
	for _, p := range pieces {
		rejoined = append(rejoined, p.(*federationv1.RelayRequestsRequest).GetRequests()...)
	}
	check(t, "pieces", len(pieces), 3)
	check(t, "the same requests", slices.Equal(rejoined, request.GetRequests()), true)
}

func TestAPartnerCapsPriorityAndItsShareOfASession(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxPriority, a.MaxParticipants = 10, 1 })
	s := setup(nil, bea, bob, cat)
	s.Priority = 200
	n.a.start("s", s)
	n.expect("admit ann@a initiator", "join bea@b stay_in", "join cat@c stay_in")
	check(t, "priority at b", n.b.read().Session("s").Description.Message.GetPriority(), 10)
	check(t, "priority at c", n.c.read().Session("s").Description.Message.GetPriority(), 200)

	progress := n.a.read().Progress("s", Change{Added: []mcid.ID{bea, bob, cat}})
	check(t, "refused", progress.Refused, nil)
	check(t, "pending", progress.Pending, []*adhocv1.ObstructedUser{
		{User: string(bob), Obstacle: systemFull, Detail: "system b lets no more of its users into the session"},
	})
	n.leave("s", bea)
	n.expect("join bob@b stay_in")
}

func TestRoutineSessionsCannotShutOutAnEmergency(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.MaxSessions = 1 })
	emergency := setup(nil, ben)
	emergency.CallType = adhocv1.CallType_CALL_TYPE_EMERGENCY
	n.a.start("first", setup(nil, bob))
	n.a.start("second", setup(nil, bea))
	n.a.start("third", emergency)
	n.settle()
	check(t, "in the routine session", n.b.joined("second"), nil)
	check(t, "in the emergency", n.b.joined("third"), []mcid.ID{ben})

	n.a.release("first")
	n.a.release("third")
	n.settle()
	check(t, "once there is room", n.b.joined("second"), []mcid.ID{bea})
}

func TestAReleasedSessionIsKeptForItsRetentionAndThenPurged(t *testing.T) {
	n := newSession(t)
	n.match(true, many(piece, "b")...)
	n.settle()
	n.a.release("s")
	n.settle()
	n.wait(n.a.Config().Storage.Retention - time.Second)
	for _, g := range []*node{n.a, n.b} {
		check(t, "kept, with its events", g.read().Session("s") != nil && len(g.read().Summary("s").Events) > 0, true)
	}
	n.wait(time.Second)
	check(t, "rows after the first piece", n.a.read().Summary("s").Total().Rows, 3)
	n.wait(0)
	for _, g := range []*node{n.a, n.b} {
		r := g.read()
		if r.Session("s") != nil || r.Criteria("s") != nil || r.Uplink("s") != nil || r.Leg("s", "b") != nil ||
			r.Participant("s", bob) != nil || len(r.Summary("s").Events) > 0 {
			t.Errorf("%s still has rows of the session", g.Self)
		}
	}
}

func TestOnlyTheOldestReleasedSessionsAreSurplus(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Limits.ReleasedSessions = 1 })
	for _, id := range []mcid.Session{"live", "later", "sooner"} {
		n.a.start(id, setup(nil, amy))
	}
	n.a.release("sooner")
	n.wait(time.Second)
	n.a.release("later")
	check(t, "surplus", n.a.read().Surplus(), []mcid.Session{"sooner"})
	n.a.apply(func(t Tx) {
		t.Forget("sooner")
		t.Forget("live")
	})
	check(t, "the surplus one is gone", n.a.read().Session("sooner") == nil, true)
	check(t, "a live one is never forgotten", n.a.read().Session("live") != nil, true)
}

func TestARestoredPartnerWithholdsItsOldVerdicts(t *testing.T) {
	n := newSession(t)
	n.b.slow = true
	n.b.apply(func(t Tx) { t.Restored("s") })
	n.a.apply(func(t Tx) { t.Restored("s") })
	response, err := n.b.receive(n.a, n.a.read().Owed("s", "b").Request)
	n.must(err)
	check(t, "pending", response.(*federationv1.GetUserListResponse).GetResult().GetPending(), true)
}

func TestARestoredPartnerRingsNobodyUntilThePrimaryHasSpokenOrTimeIsUp(t *testing.T) {
	for name, end := range map[string]func(*trio){
		"the primary": func(n *trio) { n.a.modify(invitees(ben), nil); n.a.send(n.b, n.a.read().Owed("s", "b")) },
		"the time":    func(n *trio) { n.wait(n.b.Policy.PartnerTimeout) },
	} {
		t.Run(name, func(t *testing.T) {
			n := newSession(t)
			n.b.ringing = true
			n.match(true, bea)
			n.expect("join bea@b matches")
			n.b.apply(func(t Tx) { t.Restored("s") })
			check(t, "whether it rings at once", n.b.read().OwesRequests("s", &Cursor{}), false)
			end(n)
			check(t, "whether it rings in the end", n.b.read().OwesRequests("s", &Cursor{}), true)
		})
	}
}

func TestARefusalIsNotLostInTheReplyToALateCopyOfGetUserList(t *testing.T) {
	n := newTrio(t)
	n.a.start("s", setup(medics("a", "b")))
	late := n.a.read().Owed("s", "b").Request
	n.settle()
	n.b.reload(func(_ *config.Config, a *config.Agreement) { a.AcceptCriteria = false })
	n.b.evaluate()
	_, err := n.b.receive(n.a, late)
	n.must(err)
	n.settle() // The primary finds a gap in the sequence,
	n.settle() // and resyncs.
	check(t, "the refusal at the primary", n.result("b").GetRefusal().GetReason(), "NOT_INTERCONNECTED")
}

func TestEventsCiteTheClauseOfTheirProcedure(t *testing.T) {
	n := newTrio(t)
	cites := func(want map[string]string) {
		t.Helper()
		n.settle()
		got := map[string]string{}
		for _, e := range n.a.read().Summary("s").Events {
			if _, wanted := want[e.Type]; wanted {
				got[e.Type] = e.Clause[len("TS 23.282 7.17.3."):]
			}
		}
		check(t, "the latest clauses", got, want)
	}
	n.match(true, amy)
	n.a.start("s", setup(medics()))
	cites(map[string]string{"session_request": "2.3", "join_request": "2.3", "join_response": "2.3"})
	n.match(false, amy)
	cites(map[string]string{"leave_request": "2.4", "leave_response": "2.4"})
	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyParticipants("s", byAnn, invitees(bea), nil)) }))
	cites(map[string]string{"join_request": "2.6", "join_response": "2.6"})
	n.b.matching[bob] = true
	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyCriteria("s", byAnn, medics())) }))
	cites(map[string]string{"modify_criteria_response": "2.7", "add_user_notification": "2.7", "join_request": "2.7"})
}

func TestAPartnerThatReleasesItsUsersItselfDoesNotDoSoTwice(t *testing.T) {
	n := newSession(t)
	n.a.release("s")
	n.a.send(n.b, n.a.read().Owed("s", "b"))
	n.wait(n.b.Policy.PartnerTimeout)
	own := n.b.read().Participant("s", bob).Pending
	check(t, "without the primary's request", own.Kind, kindRelease)
	n.a.send(n.b, n.a.read().Owed("s", "b"))
	check(t, "with it", n.b.read().Participant("s", bob).Pending, own)
}

func TestAPartnerAsksItsServerAboutAnAcceptanceThatItHasForgotten(t *testing.T) {
	n := newSession(t)
	n.b.ringing = true
	n.match(true, bea)
	n.expect("join bea@b matches")
	first := n.last(bea)
	timeOut := func(t Tx) { t.TimedOut("s", []Invitation{{bea, first.GetGeneration()}}) }
	n.b.apply(timeOut)
	n.must(errorOf(n.a.receive(n.b, n.b.answers(bea, first.GetGeneration(), accepted))))
	n.a.apply(func(t Tx) { t.Restored("s") })
	n.expect("join bea@b matches")
	check(t, "the request", n.last(bea), first)

	n.b.apply(timeOut)
	n.expect("join bea@b matches")
	check(t, "in, though the server never said so", slices.Contains(n.a.joined("s"), bea), false)
}

func TestInviteesAreToldTheInitiatorsAliasAndOnlyASharedLocation(t *testing.T) {
	for _, shares := range []bool{true, false} {
		n := newTrio(t)
		if !shares {
			n.a.denied[ann] = adhocv1.Right_RIGHT_SHARE_LOCATION
		}
		s := setup(nil, bob)
		s.FunctionalAlias, s.Location = "sip:chief@a.example", &adhocv1.Point{Latitude: new(47.0), Longitude: new(7.0)}
		n.a.start("s", s)
		n.a.send(n.b, n.a.read().Owed("s", "b"))
		d, _ := n.b.read().Delivery(n.b.read().Session("s"), &Cursor{})
		check(t, "the alias", d.GetDescription().GetFunctionalAlias(), s.GetFunctionalAlias())
		check(t, "there is a location", d.GetDescription().GetLocation() != nil, shares)
	}
}

func TestNoSessionTakesThePreconfiguredGroupsID(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.PreconfiguredGroup = "sip:all@a.example" })
	s := setup(nil, amy)
	s.GroupId = "sip:all@a.example"
	n.a.start("s", s)
	check(t, "the group", n.a.group("s"), "sip:adhoc-s@a.example")
}

func TestARestoreRingsAgainWhoeverWasRingingAndRepeatsNoLeaveRequest(t *testing.T) {
	n := newCall(t)
	n.a.ringing = true
	n.a.modify(invitees(abe), nil)
	n.settle()
	n.a.modify(nil, removals(amy))
	n.a.apply(func(t Tx) { t.Restored("s") })
	n.expect()
	check(t, "Amy is listed", n.a.read().Participant("s", amy).Listed, false)
	n.wait(2 * n.a.Policy.PartnerTimeout)
	n.expect("join abe@a stay_in")
}

func TestAChangeByHandDoesNotOvertakeVerdictsThatAreStillBeingApplied(t *testing.T) {
	n := newSession(t)
	crowd := many(piece+1, "a")
	n.match(true, crowd...)
	n.a.modify(nil, []*adhocv1.Removal{{User: string(crowd[piece]), ManuallyRemove: new(false)}})
	n.settle()
	n.a.shows(crowd[piece], "out")
}

func TestASessionIsNotReleasedForWantOfUsersWhoseVerdictsAreStillBeingApplied(t *testing.T) {
	n := newTrio(t)
	crowd := many(piece, "a")
	n.match(true, crowd...)
	n.a.start("s", setup(medics("a")))
	n.settle()
	n.leave("s", ann)
	n.a.apply(func(t Tx) { t.Determined("s", n.a.tokens["s"], Verdicts{Remove: crowd, Add: []mcid.ID{amy}}) })
	check(t, "the reason", n.a.read().Session("s").ReleaseReason, 0)
	n.settle()
	n.a.shows(amy, "joined")
}

func TestAStrangerCannotBeRemoved(t *testing.T) {
	refused := newCall(t).a.modify(nil, removals(stranger)).Refused
	if len(refused) != 1 || refused[0].GetRefusal().GetWarning() != 179 {
		t.Errorf("refused: %v; want the user, with warning 179", refused)
	}
}
