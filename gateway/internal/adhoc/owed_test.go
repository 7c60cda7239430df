package adhoc

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

func TestEveryUsersKeyArrivesThoughTheyNeedSeveralMessages(t *testing.T) {
	n := newTrio(t)
	users := many(messageBytes/maxOpaque+2, "b")
	s := setup(nil, users...)
	s.Encrypted = true
	for i, invitee := range s.GetInvitees() {
		invitee.KeyMaterial = bytes.Repeat([]byte{byte(i)}, maxOpaque)
	}
	s.Invitees[0], s.Invitees[len(users)-1] = s.Invitees[len(users)-1], s.Invitees[0]
	n.a.start("s", s)
	check(t, "the first message fits", proto.Size(n.a.read().Owed("s", "b").Request) <= messageBytes, true)
	n.settle()
	for i, user := range users {
		check(t, "the key of "+short(user), bytes.Count(n.last(user).GetKeyMaterial(), []byte{byte(i)}), maxOpaque)
	}
}

func TestLeaveRequestsGoBeforeJoinRequests(t *testing.T) {
	forOwnAndPartners(t, amy, bob, func(t *testing.T, user mcid.ID, _ string) {
		n := newCall(t)
		g := n.home(user)
		g.configure(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
		newcomer := many(1, g.Self)[0]
		n.a.modify(invitees(newcomer), nil)
		n.a.modify(nil, removals(user))
		g.inbox = nil
		n.settle()
		check(t, "the order", []string{g.inbox[0].GetUser(), g.inbox[1].GetUser()}, []string{string(user), string(newcomer)})
	})
}

func TestMessagesAboutAnEmergencyAreUrgentAtBothEnds(t *testing.T) {
	for callType, want := range map[adhocv1.CallType]bool{adhocv1.CallType_CALL_TYPE_EMERGENCY: true, 0: false} {
		n := newTrio(t)
		carry := func(from, to *node) {
			t.Helper()
			m := from.read().Owed("s", to.Self)
			check(t, fmt.Sprintf("%T", m.Request), [2]bool{m.Urgent, to.read().Urgent(m.Request)}, [2]bool{want, want})
			from.send(to, m)
		}
		s := setup(medics("b"))
		s.CallType = callType
		n.a.start("s", s)
		carry(n.a, n.b)
		n.match(true, bob)
		carry(n.b, n.a)
		carry(n.a, n.b)
		n.b.serve(n.b.read().Session("s"))
		carry(n.b, n.a)
	}
}

func TestALimitIsShownForAsLongAsItHoldsAMessageUp(t *testing.T) {
	n := newSession(t)
	defers := func(from, to *node) {
		m := from.read().Owed("s", to.Self)
		_ = from.do(func(t Tx) error { return t.Confirm(m, nil, refusal.New(refusal.LimitExceeded, "too many")) })
		check(t, "the limit", from.read().Deferred("s", to.Self).GetMessage(), "too many")
	}
	n.match(true, bea)
	defers(n.b, n.a)
	n.b.send(n.a, n.b.read().Owed("s", "a"))
	defers(n.a, n.b)
	r := n.a.read()
	check(t, "the cause", r.Obstacle(r.Session("s"), r.Participant("s", bea)).GetDetail(),
		"system b is at a limit, and the request is being repeated: too many")

	n.expect("join bea@b matches")
	n.match(true, ben)
	check(t, "the limit on the next notification", n.b.read().Deferred("s", "a"), nil)
}

func TestANotificationWhoseReceiptWasLostIsRepeatedWithWhatCameSince(t *testing.T) {
	n := newSession(t)
	n.match(true, bea)
	n.must(errorOf(n.a.receive(n.b, n.b.read().Owed("s", "a").Request)))
	n.match(true, ben)
	n.expect("join bea@b matches", "join ben@b matches")
	check(t, "the sync", n.a.read().Leg("s", "b").Sync, 1)
}

func TestAReplyFromBeforeAResyncConfirmsNothing(t *testing.T) {
	n := newCall(t)
	n.a.modify(invitees(bea), nil)
	m := n.a.read().Owed("s", "b")
	response, err := n.b.receive(n.a, m.Request)
	n.a.apply(func(t Tx) { t.Restored("s") })
	n.must(n.a.do(func(t Tx) error { return t.Confirm(m, response, err) }))
	check(t, "the partner counts as heard", n.a.read().Leg("s", "b").Opened, false)
}

func TestALateAnswerToGetUserListReplacesTheMatchesFromBefore(t *testing.T) {
	n := newSession(t)
	n.b = n.newNode("b")
	n.b.slow = true
	n.match(true, bea)
	n.b.beat(n.a)
	n.settle()
	n.a.shows(bob, "joined")
	n.b.slow = false
	n.expect("join bea@b matches", "leave bob@b no_match")
}

func TestAnAnswerIsHeldForTheReplyToGetUserListOnlySoLong(t *testing.T) {
	n := newTrio(t)
	n.match(true, bob)
	n.a.start("s", setup(medics("b")))
	n.must(n.b.do(func(t Tx) error { return errorOf(t.Receive("a", n.a.read().Owed("s", "b").Request)) }))
	n.b.evaluate()
	n.wait(userListHold - time.Millisecond)
	check(t, "owed while the reply may yet be made", n.b.read().Owes("s", "a"), false)
	n.wait(time.Millisecond)
	check(t, "owed", n.b.read().Owes("s", "a"), true)
}

func TestAPartnerReportsOnlyUsersInDomainsThatThePrimaryKnows(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(c *config.Config, _ *config.Agreement) { c.System.Domains = []string{"b.example", "b2.example"} })
	n.match(true, bob, "sip:bo@b2.example")
	n.a.start("s", setup(medics("b")))
	n.expect("admit ann@a initiator", "join bob@b matches")
}

func TestAPartnerBoundsThePrimarysInviteTimeout(t *testing.T) {
	for asked, want := range map[time.Duration]time.Duration{time.Second: time.Second, time.Hour: maxInviteTimeout, 0: time.Minute} {
		n := newTrio(t)
		n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.InviteTimeout = asked })
		n.b.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.InviteTimeout = time.Minute })
		n.a.start("s", setup(nil, bob))
		n.settle()
		check(t, "the timeout", n.b.read().Session("s").Description.Message.GetInviteTimeout().AsDuration(), want)
	}
}

func TestLongListsOfAnswersAreSplit(t *testing.T) {
	n := newTrio(t)
	request := &federationv1.RelayAnswersRequest{}
	for _, user := range many(piece+1, "b") {
		request.Answers = append(request.Answers, &federationv1.Answer{User: string(user), Generation: 1, Outcome: accepted})
	}
	pieces, err := Split(request)
	n.must(err)
	check(t, "pieces", pieces, []proto.Message{
		&federationv1.RelayAnswersRequest{Answers: request.GetAnswers()[:piece]},
		&federationv1.RelayAnswersRequest{Answers: request.GetAnswers()[piece:]},
	})
}

func TestLateCriteriaAndLateRefusalsGiveWayToTheLatest(t *testing.T) {
	n := newSession(t)
	n.a.setCriteria("s", stations())
	late := n.a.read().Owed("s", "b")
	n.a.setCriteria("s", medics("b"))
	n.must(n.a.do(func(t Tx) error { return t.Confirm(late, nil, refusal.New(refusal.Invalid, "no")) }))
	n.settle()
	check(t, "the result", n.result("b"), &adhocv1.SystemResult{System: "b", MatchCount: 1})
	n.b.refuses(0, wantOutdated, func() error { return errorOf(n.b.receive(n.a, late.Request)) })
}

func TestRequestsAreSentOldestFirstSoThatNoneIsSkipped(t *testing.T) {
	n := newTrio(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 3 * piece })
	users := many(2*piece+2, "a")
	n.a.start("s", setup(nil, users...))
	n.a.apply(func(t Tx) { // A row changes, but not its request.
		p := *t.Participant("s", users[0])
		p.Match = true
		t.PutParticipant(p)
	})
	check(t, "requests", len(n.settle()), len(users)+1)
}
