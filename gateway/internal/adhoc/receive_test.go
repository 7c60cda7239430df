package adhoc

import (
	"testing"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

const (
	applied  = federationv1.Disposition_DISPOSITION_APPLIED
	repeated = federationv1.Disposition_DISPOSITION_REPEATED
	outdated = federationv1.Disposition_DISPOSITION_OUTDATED
)

// newSession returns gateways with the session "s" of a's, in which Amy and Bob
// match and are in. System c has no part in it. The next sequence of b's is 2.
func newSession(t *testing.T) *trio {
	n := newTrio(t)
	n.match(true, amy)
	n.match(true, bob)
	n.a.start("s", setup(medics("a", "b")))
	n.expect("admit ann@a initiator", "join amy@a matches", "join bob@b matches")
	return n
}

func notification(version, sequence uint64, users ...mcid.ID) *federationv1.Notification {
	return &federationv1.Notification{SessionId: "s", CriteriaVersion: version, Sequence: sequence, Users: Texts(users)}
}

func (g *node) adds(n *federationv1.Notification) proto.Message {
	return &federationv1.NotifyAddUserRequest{Epoch: g.read().Epoch(), Notification: n}
}

func (g *node) removes(n *federationv1.Notification) proto.Message {
	return &federationv1.NotifyRemoveUserRequest{Epoch: g.read().Epoch(), Notification: n}
}

func (g *node) answers(user mcid.ID, generation uint64, outcome adhocv1.Outcome) proto.Message {
	return &federationv1.RelayAnswersRequest{Epoch: g.read().Epoch(), SessionId: "s", Answers: []*federationv1.Answer{
		{User: string(user), Generation: generation, Outcome: outcome},
	}}
}

func (g *node) rejoins(user mcid.ID) proto.Message {
	return &federationv1.RejoinRequest{
		Epoch: g.read().Epoch(), SessionId: "s", LastAnswer: &federationv1.Answer{User: string(user)},
	}
}

// releases returns a release of any session, as if it were the sender's.
func (g *node) releases(id string, sync uint64, initiator mcid.ID) proto.Message {
	return &federationv1.NotifyReleaseRequest{Epoch: g.read().Epoch(), Context: &federationv1.Context{
		SessionId: id, Sync: sync, Description: &adhocv1.Description{
			Service: adhocv1.Service_SERVICE_MCPTT, GroupId: "sip:g@" + initiator.Domain(), Initiator: string(initiator),
		},
	}}
}

// notify sends b's notification, and checks what the primary does with it.
func (n *trio) notify(request proto.Message, want federationv1.Disposition) {
	n.t.Helper()
	response, err := n.a.receive(n.b, request)
	n.must(err)
	receipt := response.(interface{ GetReceipt() *federationv1.Receipt }).GetReceipt()
	check(n.t, "disposition", receipt.GetDisposition(), want)
}

func TestAGatewaySpeaksOnlyForItsOwnUsersAndSessions(t *testing.T) {
	n := newSession(t)
	a, b, c := n.a, n.b, n.c
	for name, test := range map[string]struct {
		from, to *node
		request  proto.Message
		want     verdict
	}{
		"adds the primary's user":     {b, a, b.adds(notification(1, 2, abe)), wantNotAuthorized},
		"adds a third system's user":  {b, a, b.adds(notification(1, 2, cat)), wantNotAuthorized},
		"adds a stranger":             {b, a, b.adds(notification(1, 2, stranger)), wantNotAuthorized},
		"removes the primary's user":  {b, a, b.removes(notification(1, 2, amy)), wantNotAuthorized},
		"answers for another's user":  {b, a, b.answers(amy, n.last(amy).GetGeneration(), left), wantNotAuthorized},
		"rejoins another's user":      {b, a, b.rejoins(amy), wantNotAuthorized},
		"answers what was never sent": {b, a, b.answers(bob, 1<<60, accepted), wantInvalid},
		"answers with no outcome":     {b, a, b.answers(bob, 1, unanswered), wantInvalid},
		"counts from zero":            {b, a, b.adds(notification(1, 0, bea)), wantInvalid},

		"adds from outside":    {c, a, c.adds(notification(1, 1, cat)), wantUnknown},
		"answers from outside": {c, a, c.answers(cat, 1, accepted), wantUnknown},
		"rejoins from outside": {c, a, c.rejoins(cat), wantUnknown},
		"notifies a partner":   {a, b, a.adds(notification(1, 1, amy)), wantUnknown},

		"poses as primary to the primary": {b, a, b.releases("s", 9, bob), wantNotAuthorized},
		"poses as primary to a partner":   {c, b, c.releases("s", 9, cat), wantNotAuthorized},
		"starts in another's name":        {c, b, c.releases("new", 1, ann), wantNotAuthorized},
		"goes back to an older sync":      {a, b, a.releases("s", 0, ann), wantOutdated},
		"gives no epoch":                  {b, a, &federationv1.HeartbeatRequest{}, wantInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			defer func(outer *testing.T) { n.t = outer }(n.t)
			n.t = t
			test.to.refuses(adhocv1.Service_SERVICE_MCPTT, test.want, func() error {
				return errorOf(test.to.receive(test.from, test.request))
			})
		})
	}
}

func TestNothingTransitsToAThirdSystem(t *testing.T) {
	n := newSession(t)
	response, err := n.b.receive(n.a, &federationv1.RelayRequestsRequest{
		Epoch: n.a.read().Epoch(), Context: &federationv1.Context{SessionId: "s", Sync: 1},
		Requests: []*federationv1.Request{{User: string(cat), Generation: 1, Kind: kindJoin}},
	})
	n.must(err)
	check(t, "answers", response.(*federationv1.RelayRequestsResponse).GetAnswers(),
		[]*federationv1.Answer{{User: string(cat), Generation: 1, Outcome: barred}})
	n.expect()
}

func TestAnOlderTermAndAReplacedStoreAreRefused(t *testing.T) {
	n := newSession(t)
	first := n.b.read().Epoch().GetStoreId()
	speak := func(storeID string, term uint64) error {
		epoch := &adhocv1.Epoch{StoreId: storeID, Term: term}
		return errorOf(n.a.receive(n.b, &federationv1.HeartbeatRequest{Epoch: epoch}))
	}
	n.must(speak(first, 3))
	n.a.refuses(0, wantOutdated, func() error { return speak(first, 2) })
	check(t, "sync after a new term", n.a.read().Leg("s", "b").Sync, 1)

	n.must(speak("second", 1))
	n.a.refuses(0, wantOutdated, func() error { return speak(first, 4) })
	check(t, "sync after a new store", n.a.read().Leg("s", "b").Sync, 2)
}

func TestARepeatedOrOutdatedNotificationChangesNothing(t *testing.T) {
	n := newSession(t)
	n.notify(n.b.adds(notification(1, 2, bea)), applied)
	n.notify(n.b.removes(notification(1, 3, bea)), applied)
	before := n.a.store.View()
	n.notify(n.b.adds(notification(1, 2, bea)), repeated)
	check(t, "unchanged by a repeat", n.a.store.View() == before, true)

	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyCriteria("s", byAnn, medics())) }))
	before = n.a.store.View()
	n.notify(n.b.adds(notification(1, 4, bea)), outdated)
	check(t, "unchanged by an old version", n.a.store.View() == before, true)

	n.a.release("s")
	before = n.a.store.View()
	n.notify(n.b.adds(notification(2, 4, bea)), outdated)
	check(t, "unchanged after the release", n.a.store.View() == before, true)
}

func TestAGapIsRefusedAndHealedByAResync(t *testing.T) {
	for name, ahead := range map[string]*federationv1.Notification{
		"sequence": notification(1, 3, ben), "version": notification(2, 2, ben),
	} {
		t.Run(name, func(t *testing.T) {
			n := newSession(t)
			n.match(true, bea)
			_, err := n.a.receive(n.b, n.b.adds(ahead))
			check(t, "refused as out of sequence", refusal.Is(err, refusal.OutOfSequence), true)
			check(t, "sync", n.a.read().Leg("s", "b").Sync, 2)
			n.expect("join bea@b matches")
		})
	}
}

func TestAnAnswerInPiecesIsAppliedWhole(t *testing.T) {
	n := newSession(t)
	n.b.slow = true
	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyCriteria("s", byAnn, medics("a", "b"))) }))
	n.expect()

	n.notify(n.b.removes(notification(2, 2, bob)), applied)
	n.notify(n.b.adds(notification(2, 3, bea, ben)), applied)
	n.notify(n.b.removes(notification(2, 4, ben)), applied)
	n.expect()
	check(t, "pending", n.a.read().Results("s")[1].GetPending(), true)

	last := notification(2, 5, bob)
	last.Complete = true
	n.notify(n.b.adds(last), applied)
	n.expect("join bea@b matches")
	check(t, "result", n.a.read().Results("s")[1], &adhocv1.SystemResult{System: "b", MatchCount: 2})
}

func TestAnswersMayComeInAnyOrder(t *testing.T) {
	n := newSession(t)
	generation := n.last(bob).GetGeneration()
	for _, outcome := range []adhocv1.Outcome{left, silent, accepted, lost} {
		n.must(errorOf(n.a.receive(n.b, n.b.answers(bob, generation, outcome))))
	}
	n.expect()
	check(t, "joined", n.a.joined("s"), []mcid.ID{amy, ann})
}

func TestARepeatedRejoinAdmitsOnce(t *testing.T) {
	n := newSession(t)
	n.leave("s", bob)
	var wish proto.Message
	n.must(n.b.do(func(t Tx) (err error) {
		_, wish, err = t.Rejoin(n.a.group("s"), string(bob))
		return err
	}))
	n.must(errorOf(n.a.receive(n.b, wish)))
	n.expect("admit bob@b matches")
	n.must(errorOf(n.a.receive(n.b, wish)))
	n.expect()

	n.leave("s", bob)
	n.expect()
	n.a.refuses(0, wantOutdated, func() error { return errorOf(n.a.receive(n.b, wish)) })
}

func TestALateJoinRequestDoesNotBringBackARemovedUser(t *testing.T) {
	n := newSession(t)
	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyParticipants("s", byAnn, invitees(bea), nil)) }))
	late := n.a.read().Owed("s", "b")
	n.must(n.a.do(func(t Tx) error { return errorOf(t.ModifyParticipants("s", byAnn, nil, removals(bea))) }))
	n.expect()
	n.must(errorOf(n.b.receive(n.a, late.Request)))
	n.expect()
}
