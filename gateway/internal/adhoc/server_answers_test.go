package adhoc

import (
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
)

func TestAnAnswerThatDoesNotFitItsRequestIsRefusedAndTheRestAreTaken(t *testing.T) {
	n := newTrio(t)
	n.a.ringing = true
	n.a.start("s", setup(nil, amy, abe, bob))
	n.settle()
	join := n.last(amy).GetRequestId()
	id := func(kind adhocv1.RequestKind, generation uint64, user mcid.ID) string {
		return requestID{session: "s", kind: kind, generation: generation, user: user}.String()
	}
	bad := []struct {
		answer *localv1.Answer
		want   refusal.Reason
	}{
		{answerTo(join, done), refusal.Invalid},
		{answerTo(join, left), refusal.Invalid},
		{answerTo(id(kindLeave, 1, amy), accepted), refusal.Invalid},
		{answerTo(id(kindLeave, 1, amy), declined), refusal.Invalid},
		{answerTo(id(kindJoin, 1<<60, amy), accepted), refusal.Outdated},
		{answerTo(id(kindJoin, 1, bob), accepted), refusal.Outdated},
		{&localv1.Answer{RequestId: join, Outcome: accepted, FunctionalAlias: "sip:cook@a.example"}, refusal.AliasNotActive},
	}
	var answers []*localv1.Answer
	var want, got []refusal.Reason
	for _, b := range bad {
		answers, want = append(answers, b.answer), append(want, b.want)
	}
	n.a.apply(func(t Tx) {
		for _, r := range t.ServerAnswers(append(answers, answerTo(n.last(abe).GetRequestId(), accepted))) {
			got = append(got, refusal.Reason(r.GetRefusal().GetReason()))
		}
	})
	check(t, "refusals", got, want)
	n.a.shows(amy, "asked unanswered")
	n.a.shows(abe, "joined")
}

func TestOneBatchOfAnswersMayBeAboutSeveralSessions(t *testing.T) {
	n := newTrio(t)
	n.a.ringing = true
	n.a.start("s", setup(nil, amy))
	n.a.start("t", setup(nil, abe))
	n.settle()
	n.a.answer(answerTo(n.last(amy).GetRequestId(), accepted), answerTo(n.last(abe).GetRequestId(), accepted))
	check(t, "the first is established", n.response().GetEstablished(), true)
	check(t, "in the second", n.a.joined("t"), []mcid.ID{abe, ann})
}

func TestAnAnswerToAnOlderRequestLeavesTheNewerOneRinging(t *testing.T) {
	forOwnAndPartners(t, abe, bea, func(t *testing.T, user mcid.ID, name string) {
		n := newSession(t)
		g := n.home(user)
		g.ringing = true
		n.match(true, user)
		n.settle()
		first := n.last(user)
		n.match(false, user)
		n.settle()
		n.match(true, user)
		n.expect("join " + name + " matches")

		g.answer(answerTo(first.GetRequestId(), declined))
		g.apply(func(t Tx) { t.TimedOut("s", []Invitation{{user, first.GetGeneration()}}) })
		n.expect()
		n.a.shows(user, "asked unanswered")
		clear(g.cursors)
		n.expect("join " + name + " matches")
	})
}

func TestTheSessionResponseGoesToEachAttachmentUntilItIsConfirmed(t *testing.T) {
	n := newTrio(t)
	n.b.ringing = true
	n.a.start("s", setup(nil, bob, bob, ann))
	n.expect("admit ann@a initiator", "join bob@b stay_in")
	n.b.answer(&localv1.Answer{
		RequestId: n.last(bob).GetRequestId(), Outcome: accepted, FunctionalAlias: "sip:chief@B.example", SdpAnswer: "v=0",
	})
	n.settle()
	delivered := func(c *Cursor) *localv1.SessionResponse {
		d, _ := n.a.read().Delivery(n.a.read().Session("s"), c)
		return d.GetResponse()
	}
	var cursor Cursor
	response := delivered(&cursor)
	check(t, "reached", response.GetReached(), []*adhocv1.Member{{User: string(bob), FunctionalAlias: "sip:chief@b.example", SdpAnswer: "v=0"}})
	check(t, "systems", response.GetSystems(), []string{"b"})
	check(t, "again on that attachment", delivered(&cursor), nil)
	check(t, "on the next", delivered(&Cursor{}), response)
	n.a.answer(answerTo(response.GetRequestId(), done))
	check(t, "once confirmed", delivered(&Cursor{}), nil)
}

func TestAnAttachingServerIsAskedToTakeOutWhomItShouldNotHave(t *testing.T) {
	n := newCall(t)
	held := Held{Session: "s", Users: map[mcid.ID]uint64{ann: n.last(ann).GetGeneration(), amy: n.last(amy).GetGeneration()}}
	n.a.modify(nil, removals(amy))
	n.expect("leave amy@a manually_removed")
	n.a.apply(func(t Tx) { t.Attach(held) })
	n.expect("leave amy@a manually_removed")

	held.Session, held.Group = "forgotten", "sip:g@a.example"
	n.a.apply(func(t Tx) { t.Attach(held) })
	n.settle()
	check(t, "the request in a session of ours that we do not know", n.last(amy).GetKind(), kindRelease)
}
