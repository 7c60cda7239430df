package adhoc

import (
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
)

// retire retires what it can of session s, and returns the users whose rows are left.
func (g *node) retire() (left []mcid.ID) {
	pieces, _ := g.read().Spent("s", g.now)
	for _, spent := range pieces {
		g.apply(func(t Tx) { t.Retire(spent) })
	}
	for p := range g.read().Participants("s", "") {
		left = append(left, p.User)
	}
	return left
}

// released returns a session that is over, with nothing owed for it.
func released(t *testing.T) *trio {
	n := newSession(t)
	n.a.release("s")
	n.settle()
	n.wait(retryWindow)
	return n
}

func TestAReleasedSessionLeavesAMarkerThatShowsTheSame(t *testing.T) {
	n := newSession(t)
	n.match(true, many(2*piece+1, "b")...)
	n.settle()
	check(t, "rows of a live session", len(n.a.retire()), 2*piece+4)
	n.a.release("s")
	n.settle()
	n.wait(retryWindow)
	for _, g := range []*node{n.a, n.b} {
		before := g.read().Show(g.read().Session("s"))
		check(t, "rows", g.retire(), nil)
		r := g.read()
		check(t, "events", len(r.Summary("s").Events), 0)
		check(t, "the size of the criteria", proto.Size(r.Criteria("s").Terms.Message), 0)
		check(t, "what is shown", proto.Equal(r.Show(r.Session("s")), before), true)
		pieces, later := r.Spent("s", n.now)
		check(t, "nothing more to do", len(pieces) == 0 && !later, true)
	}
	n.expect()
}

func TestBehindADeadLinkOnlyTheRowsThatOweSomethingStay(t *testing.T) {
	n := newSession(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
	n.match(true, bea, ben)
	n.settle()
	n.sever(n.a, n.b, true)
	n.a.release("s")
	n.settle()
	n.wait(retryWindow)
	check(t, "rows at the primary", n.a.retire(), []mcid.ID{bob})

	n.sever(n.a, n.b, false)
	n.expect("release bob@b matches")
	check(t, "rows once the partner has answered", n.a.retire(), nil)
}

func TestARetryOfTheSetUpStillGetsItsCriteria(t *testing.T) {
	n := newSession(t)
	n.a.apply(func(t Tx) {
		row := *t.Session("s")
		row.RequestID, row.Responded = "key", true
		t.PutSession(row)
	})
	n.a.release("s")
	n.settle()
	check(t, "rows", n.a.retire(), nil)
	_, later := n.a.read().Spent("s", n.now)
	check(t, "criteria, until later", later && proto.Equal(n.a.read().Criteria("s").Terms.Message, medics("a", "b")), true)
	n.wait(retryWindow)
	n.a.retire()
	check(t, "criteria after that", proto.Size(n.a.read().Criteria("s").Terms.Message), 0)
}

func TestLateMessagesBringNobodyIntoARetiredSession(t *testing.T) {
	n := newSession(t)
	joinAmy, joinBob := n.last(amy), n.last(bob)
	n.a.release("s")
	n.settle()
	n.wait(retryWindow)
	n.a.retire()
	n.b.retire()

	n.a.answer(&localv1.Answer{RequestId: n.last(amy).GetRequestId(), Outcome: done})
	n.must(errorOf(n.a.receive(n.b, n.b.adds(notification(1, 9, bea)))))
	n.must(errorOf(n.a.receive(n.b, &federationv1.RelayAnswersRequest{Epoch: n.b.read().Epoch(), SessionId: "s", Answers: []*federationv1.Answer{
		{User: string(bob), Generation: joinBob.GetGeneration(), Outcome: accepted},
	}})))
	n.must(errorOf(n.b.receive(n.a, &federationv1.RelayRequestsRequest{
		Epoch: n.a.read().Epoch(), Context: &federationv1.Context{SessionId: "s", Sync: 1},
		Requests: []*federationv1.Request{{User: string(bob), Generation: joinBob.GetGeneration(), Kind: kindJoin}},
	})))
	n.expect()
	check(t, "rows", n.a.read().Summary("s").Total().Rows+n.b.read().Summary("s").Total().Rows, 0)

	// The server has this user in, and must be told.
	n.a.answer(&localv1.Answer{RequestId: joinAmy.GetRequestId(), Outcome: accepted})
	n.expect("release amy@a unspecified")
	check(t, "rows once it has been", n.a.retire(), nil)
}

func TestARowThatHasChangedSinceItWasFoundSpentStays(t *testing.T) {
	n := released(t)
	pieces, _ := n.a.read().Spent("s", n.now)
	n.a.apply(func(t Tx) {
		p := *t.Participant("s", amy)
		p.Answer.Alias = "sip:chief@a.example"
		t.PutParticipant(p)
		t.Retire(pieces[0])
	})
	check(t, "rows", n.a.read().Summary("s").Total().Rows, 1)
}

func TestALapsedSessionKeepsWhatItNeedsToStartOver(t *testing.T) {
	n := newSession(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
	n.match(true, bea, ben)
	n.settle()
	n.b.modify(nil, removals(ben))
	n.sever(n.a, n.b, true)
	n.wait(n.b.Policy.Lease + time.Second)
	n.settle()
	check(t, "why it ended", n.b.read().Session("s").ReleaseReason, adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED)
	n.b.retire()
	check(t, "the row of one who only matched", n.b.read().Participant("s", bea), nil)

	n.sever(n.a, n.b, false)
	for range 2 {
		n.b.send(n.a, n.b.read().Heartbeat("a"))
	}
	n.expect("join bob@b matches")
	check(t, "retired", n.b.read().Session("s").Retired, false)
	check(t, "the mark", n.b.read().Participant("s", ben).Mark, markManuallyRemoved)
	check(t, "the match", n.b.read().Participant("s", bea).Match, true)
}
