package adhoc

import (
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

const byPhone mcid.ID = "sip:+491701234@b.example;user=phone"

var badIDs = []string{"sip:x@b.example;lr", "tel:+49", "", string(abe), string(cat), string(stranger), "sip:" + strings.Repeat("x", 1<<16) + "@b.example"}

func (g *node) alarmed(fault Fault, text string) bool {
	return slices.ContainsFunc(g.alarms, func(a Alarm) bool { return a.Fault == fault && strings.Contains(a.Detail, text) })
}

// bothHear checks that the receiver of bad records shows them, and with its next heartbeat the sender.
func (n *trio) bothHear(receiver, sender *node) {
	n.t.Helper()
	check(n.t, "the receiver's alarm", receiver.alarmed(BadRecords, "in session s"), true)
	check(n.t, "the receiver's event", slices.ContainsFunc(receiver.read().Summary("s").Events, func(e *store.Event) bool {
		return strings.HasPrefix(e.Detail, "bad records") && len(e.Detail) < 1000
	}), true)
	receiver.send(sender, receiver.read().Heartbeat(sender.Self))
	check(n.t, "the sender's alarm", sender.alarmed(BadRecords, "could not take records of ours: in session s"), true)
	check(n.t, "the complaint once it is heard", receiver.read().Peer(sender.Self).Complaint, "")
}

func TestABadIDInAUserListLosesOnlyItself(t *testing.T) {
	for _, bad := range badIDs {
		n := newTrio(t)
		n.match(true, bob, bea)
		n.a.start("s", setup(medics("b")))
		m := n.a.read().Owed("s", "b")
		response, err := n.b.receive(n.a, m.Request)
		list := response.(*federationv1.GetUserListResponse)
		list.Users = slices.Insert(list.Users, 1, bad)
		n.must(n.a.do(func(t Tx) error { return t.Confirm(m, response, err) }))
		n.expect("admit ann@a initiator", "join bea@b matches", "join bob@b matches")
		n.bothHear(n.a, n.b)
	}
}

func TestABadIDInANotificationLosesOnlyItself(t *testing.T) {
	for _, bad := range badIDs {
		n := newSession(t)
		n.must(errorOf(n.a.receive(n.b, n.b.adds(notification(1, 2, mcid.ID(bad), bea)))))
		n.expect("join bea@b matches")
		n.bothHear(n.a, n.b)
	}
	n := newSession(t)
	n.must(errorOf(n.a.receive(n.b, n.b.adds(notification(1, 2, "tel:+49")))))
	n.must(errorOf(n.a.receive(n.b, n.b.adds(notification(1, 3, bea)))))
	n.expect("join bea@b matches")
}

func TestABadAnswerLosesOnlyWhatIsBad(t *testing.T) {
	for name, c := range map[string]struct {
		spoil  func(*federationv1.Answer)
		joined []mcid.ID
	}{
		"its user":                {func(a *federationv1.Answer) { a.User = "bea" }, []mcid.ID{amy, ann, ben, bob}},
		"its outcome":             {func(a *federationv1.Answer) { a.Outcome = 99 }, []mcid.ID{amy, ann, ben, bob}},
		"no generation":           {func(a *federationv1.Answer) { a.Generation = 0 }, []mcid.ID{amy, ann, ben, bob}},
		"a generation never made": {func(a *federationv1.Answer) { a.Generation = 1 << 60 }, []mcid.ID{amy, ann, ben, bob}},
		"its alias":               {func(a *federationv1.Answer) { a.FunctionalAlias = "chief" }, []mcid.ID{amy, ann, bea, ben, bob}},
		"its SDP":                 {func(a *federationv1.Answer) { a.SdpAnswer = strings.Repeat("x", maxOpaque+1) }, []mcid.ID{amy, ann, bea, ben, bob}},
	} {
		t.Run(name, func(t *testing.T) {
			n := newSession(t)
			n.a.modify(invitees(bea, ben), nil)
			n.a.send(n.b, n.a.read().Owed("s", "b"))
			n.b.serve(n.b.read().Session("s"))
			request := n.b.read().Owed("s", "a").Request.(*federationv1.RelayAnswersRequest)
			c.spoil(request.GetAnswers()[0])
			n.must(errorOf(n.a.receive(n.b, request)))
			check(t, "in", n.a.joined("s"), c.joined)
			n.bothHear(n.a, n.b)
		})
	}
}

func TestABadRequestOrMemberLosesOnlyItself(t *testing.T) {
	n := newSession(t)
	context := &federationv1.Context{SessionId: "s", Sync: 1}
	response, err := n.b.receive(n.a, &federationv1.RelayRequestsRequest{Epoch: n.a.read().Epoch(), Context: context, Requests: []*federationv1.Request{
		{User: "sip:x@b.example;lr", Generation: 90, Kind: kindJoin}, {User: string(ben), Kind: kindJoin}, {User: string(bea), Generation: 91, Kind: kindJoin},
	}})
	n.must(err)
	check(t, "the answers", response.(*federationv1.RelayRequestsResponse).GetAnswers(),
		[]*federationv1.Answer{{User: "sip:x@b.example;lr", Generation: 90, Outcome: barred}})
	check(t, "asked", []bool{n.b.read().Participant("s", bea) != nil, n.b.read().Participant("s", ben) != nil}, []bool{true, false})
	n.bothHear(n.b, n.a)

	n = newSession(t)
	n.must(errorOf(n.b.receive(n.a, &federationv1.NotifyParticipantsRequest{
		Epoch: n.a.read().Epoch(), Context: context, Revision: 1 << 40,
		Changes: &adhocv1.ParticipantChanges{Joined: []*adhocv1.Member{{User: "x"}, {User: string(abe), FunctionalAlias: "y"}}, Left: []string{"z", string(amy)}},
	})))
	check(t, "listed", []bool{n.b.read().Participant("s", abe).Listed, n.b.read().Participant("s", amy).Listed}, []bool{true, false})
	n.bothHear(n.b, n.a)
}

func TestAServerWithABadRecordStillAttaches(t *testing.T) {
	n := newSession(t)
	held, rejects := n.a.ParseHeld([]*localv1.HeldSession{
		{SessionId: "no good"}, {SessionId: "t"},
		{SessionId: "s", GroupId: n.a.group("s"), Users: []*localv1.HeldUser{{User: "x", Generation: 1}, {User: string(abe)}, {User: string(amy), Generation: 7}}},
	})
	check(t, "left out", len(rejects), 4)
	check(t, "held", held, map[mcid.Session]Held{"s": {"s", mcid.ID(n.a.group("s")), map[mcid.ID]uint64{amy: 7}}})
}

func TestATelephoneNumberIsCalledUnlessAGatewayIsTooOldForIt(t *testing.T) {
	n := newSession(t)
	n.match(true, byPhone)
	n.settle()
	check(t, "the request", n.last(byPhone).GetKind(), kindJoin)
	check(t, "in", slices.Contains(n.a.joined("s"), byPhone), true)

	dated := func(g, other *node) {
		g.apply(func(t Tx) { t.PutPeer(store.Peer{System: other.Self, StoreID: other.read().Meta().StoreID}) })
	}
	n = newSession(t)
	dated(n.b, n.a)
	n.match(true, byPhone, bea)
	check(t, "what an old primary is told", n.b.read().Owed("s", "a").Request.(*federationv1.NotifyAddUserRequest).GetNotification().GetUsers(), []string{string(bea)})
	check(t, "the alarm", n.b.alarmed(BadRecords, string(byPhone)), true)

	n = newSession(t)
	dated(n.a, n.b)
	check(t, "refused", len(n.a.modify(invitees(byPhone, bea), nil).Refused), 1)
	check(t, "what an old partner is told", len(n.a.read().Owed("s", "b").Request.(*federationv1.RelayRequestsRequest).GetRequests()), 1)
}

func TestResyncsThatDoNotHelpBackOffAndRaiseAnAlarm(t *testing.T) {
	n := newSession(t)
	beat := func(skew uint64) {
		request := n.b.read().Heartbeat("a").Request.(*federationv1.HeartbeatRequest)
		request.Digests[0].Matches += skew
		n.must(errorOf(n.a.receive(n.b, request)))
		n.expect()
		n.now = n.now.Add(time.Second)
	}
	resyncs := func() uint64 { return n.a.read().Leg("s", "b").Sync - 1 }
	for range 120 {
		beat(1)
	}
	check(t, "resyncs in two minutes", resyncs(), 9)
	check(t, "the alarm", n.a.alarmed(Resyncs, "its digest differs"), true)
	for _, skew := range []uint64{0, 2, 2} {
		beat(skew)
	}
	check(t, "a new difference is mended at once", resyncs(), 10)

	n = newSession(t)
	for range 1000 {
		n.a.modify(invitees(bea), nil)
		for m := n.a.read().Owed("s", "b"); n.a.do(func(t Tx) error {
			if _, requests := m.Request.(*federationv1.RelayRequestsRequest); requests {
				return t.Confirm(m, nil, refusal.New(refusal.UnknownSession, "never heard of it"))
			}
			return t.Confirm(m, &federationv1.GetUserListResponse{Epoch: n.b.read().Epoch(), Users: []string{string(bob)}}, nil)
		}) == nil; {
			m = n.a.read().Owed("s", "b")
		}
		n.now = n.now.Add(10 * time.Millisecond)
	}
	check(t, "resyncs in ten seconds of refusals", resyncs(), 5)
	check(t, "that alarm", n.a.alarmed(Resyncs, "does not hold the session"), true)
}

func TestALateReplyFromAReplacedStoreDoesNotBringItBack(t *testing.T) {
	n := newSession(t)
	m := n.a.read().Heartbeat("b")
	late, err := n.b.receive(n.a, m.Request)
	n.must(err)
	successor := proto.CloneOf(n.b.read().Epoch())
	successor.StoreId = "successor"
	n.must(errorOf(n.a.receive(n.b, &federationv1.HeartbeatRequest{Epoch: successor})))
	check(t, "the reply is refused", refusal.Is(n.a.do(func(t Tx) error { return t.Confirm(m, late, nil) }), refusal.Outdated), true)
	check(t, "the store", n.a.read().Peer("b").StoreID, "successor")
}
