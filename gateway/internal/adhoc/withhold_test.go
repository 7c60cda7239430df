package adhoc

import (
	"slices"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// newCall returns gateways with the session "s" of a's, from a list of Amy and Bob, who are in.
func newCall(t *testing.T) *trio {
	n := newTrio(t)
	n.a.start("s", setup(nil, amy, bob))
	n.expect("admit ann@a initiator", "join amy@a stay_in", "join bob@b stay_in")
	return n
}

// forOwnAndPartners runs a test for a user of the primary's, and for one of a partner's.
func forOwnAndPartners(t *testing.T, own, partners mcid.ID, test func(t *testing.T, user mcid.ID, name string)) {
	for _, user := range []mcid.ID{own, partners} {
		t.Run(short(user), func(t *testing.T) { test(t, user, short(user)) })
	}
}

func TestAUserIsOutForAsLongAsTheRightIsMissing(t *testing.T) {
	forOwnAndPartners(t, amy, bob, func(t *testing.T, user mcid.ID, name string) {
		n := newCall(t)
		n.grant(user, false)
		n.expect("leave " + name + " barred")
		n.a.shows(user, "out no_right")
		check(t, "withheld", n.a.read().Summary("s").Total().Withheld, 1)

		change := n.a.modify(invitees(user), nil)
		n.expect()
		refused := slices.Concat(change.Refused, n.a.read().Progress("s", change).Refused)
		if len(refused) != 1 || refused[0].GetRefusal().GetWarning() != 188 {
			t.Errorf("refused: %v; want the user, with warning 188", refused)
		}
		n.home(user).refuses(adhocv1.Service_SERVICE_MCPTT, wantNotAllowed, func() error { return n.rejoin("s", user) })

		n.grant(user, true)
		n.expect("join " + name + " stay_in")
		n.a.shows(user, "joined")
	})
}

func TestTheRightBringsBackNobodyWhoIsOutForAnotherReason(t *testing.T) {
	forOwnAndPartners(t, amy, bob, func(t *testing.T, user mcid.ID, name string) {
		n := newCall(t)
		n.leave("s", user)
		n.grant(user, false)
		n.expect()
		n.grant(user, true)
		n.expect()
		n.a.shows(user, "out left")
		n.home(user).shows(user, "out left")

		n.must(n.rejoin("s", user))
		n.settle()
		n.grant(user, false)
		n.expect("leave " + name + " barred")
		n.a.modify(nil, removals(user))
		n.grant(user, true)
		n.expect()
		n.a.shows(user, "out")
	})
}

func TestAnInitiatorWithoutTheRightIsNamedAndKeptOut(t *testing.T) {
	n := newTrio(t)
	n.grant(ann, false)
	n.a.start("s", setup(nil, amy))
	n.expect("leave ann@a barred", "join amy@a stay_in")
	check(t, "refused", n.a.read().Session("s").Refused[0].Message.GetUser(), string(ann))
}

func TestAUserWhomTheServerBarredIsTriedAgainOnANewMatchOrAnAdd(t *testing.T) {
	forOwnAndPartners(t, abe, bea, func(t *testing.T, user mcid.ID, name string) {
		n := newSession(t)
		n.home(user).ringing = true
		bar := func(reason string) {
			t.Helper()
			n.expect("join " + name + " " + reason)
			n.reply(user, barred)
			n.expect()
			n.a.shows(user, "out barred_by_server")
		}
		n.match(true, user)
		bar("matches")
		n.match(false, user)
		n.expect()
		n.match(true, user)
		bar("matches")
		n.a.modify(invitees(user), nil)
		bar("stay_in")
		n.must(n.rejoin("s", user))
		n.expect("admit " + name + " stay_in")
	})
}

func TestAPartnerRemovesItsUserAndUndoesThatWithoutThePrimary(t *testing.T) {
	for name, heard := range map[string]bool{"after the primary has heard": true, "before": false} {
		t.Run(name, func(t *testing.T) {
			n := newCall(t)
			first := n.last(bob).GetRequestId()
			n.sever(n.a, n.b, !heard)
			check(t, "the change", n.b.modify(nil, removals(bob)), Change{Removed: []mcid.ID{bob}})
			n.expect("leave bob@b barred")
			if n.b.shows(bob, "out removed_at_home"); heard {
				n.a.shows(bob, "out removed_at_home")
			}

			n.sever(n.a, n.b, true)
			n.b.ringing = true
			check(t, "the undoing", n.b.modify(invitees(bob), nil), Change{Added: []mcid.ID{bob}})
			n.expect("join bob@b stay_in")
			check(t, "the request has its old ID", n.last(bob).GetRequestId() == first, false)
			n.b.answer(answerTo(first, declined))

			n.sever(n.a, n.b, false)
			n.expect()
			n.a.shows(bob, "asked unanswered")
			n.reply(bob, accepted)
			n.expect()
			n.a.shows(bob, "joined")
		})
	}
}

func TestAPartnersUndoRingsNobodyWhomThePrimaryHasRemovedOrHasNoPlaceFor(t *testing.T) {
	n := newCall(t)
	n.b.modify(nil, removals(bob))
	n.settle()
	n.a.modify(nil, removals(bob))
	n.expect()
	n.b.modify(invitees(bob), nil)
	n.expect()

	n.a.modify(invitees(bob), nil)
	n.settle()
	n.b.modify(nil, removals(bob))
	n.settle()
	n.a.reload(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 1 })
	n.b.modify(invitees(bob), nil)
	n.settle()
	n.a.shows(bob, "waiting session_full")
	n.b.shows(bob, "out")
}

func TestAPartnerPassesOnWhatIsNotItsOwnToDecide(t *testing.T) {
	n := newCall(t)
	change := n.b.modify(invitees(bea), append(removals(amy), removals(bob)...))
	check(t, "the change", change, Change{Removed: []mcid.ID{bob}, Rest: &federationv1.ParticipantsAction{
		Add:    []*adhocv1.Invitee{{User: string(bea), StayIn: new(true)}},
		Remove: []*adhocv1.Removal{{User: string(amy), ManuallyRemove: new(true)}},
	}})

	forward := func(t Tx) error {
		return errorOf(t.Forward("s", Actor{User: string(bea)}, adhocv1.Right_RIGHT_MODIFY_CRITERIA))
	}
	n.must(n.b.do(forward))
	n.b.denied[bea] = adhocv1.Right_RIGHT_MODIFY_CRITERIA
	n.b.refuses(adhocv1.Service_SERVICE_MCPTT, wantNotModify, func() error { return n.b.do(forward) })

	n.a.configure(func(_ *config.Config, a *config.Agreement) { a.Rights = []string{"modify_participants"} })
	add := func(actor Actor) error {
		return n.a.do(func(t Tx) error { return errorOf(t.ModifyParticipants("s", actor, invitees(abe), nil)) })
	}
	n.a.refuses(0, wantNotAuthorized, func() error { return add(Actor{Partner: "b", User: string(cat)}) })
	n.must(add(Actor{Partner: "b", Operator: "duty"}))
	check(t, "marked by", n.a.read().Participant("s", abe).MarkedBy, `operator "duty" of b`)
	check(t, "the rights that b is told of", n.a.Agreement("b").GetRights(), []adhocv1.Right{adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS})
}

func TestWithdrawnTrustTakesNamedUsersOutUntilItIsGivenBack(t *testing.T) {
	for obstacle, side := range map[string]func(*trio) *node{
		"system_refuses": func(n *trio) *node { return n.b }, "no_agreement": func(n *trio) *node { return n.a },
	} {
		t.Run(obstacle, func(t *testing.T) {
			n := newCall(t)
			side(n).reload(func(_ *config.Config, a *config.Agreement) { a.Services = nil })
			n.expect("leave bob@b barred")
			n.a.shows(bob, "out "+obstacle)
			side(n).reload(func(_ *config.Config, a *config.Agreement) { *a = config.DefaultAgreement() })
			n.expect("join bob@b stay_in")
		})
	}
}

func TestAPartnerThatRefusedFromTheStartIsAskedAgainAfterItsReload(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = false })
	n.match(true, bea)
	n.a.start("s", setup(medics("b")))
	n.a.modify(invitees(bob), nil)
	n.b.beat(n.a)
	n.expect("admit ann@a initiator")
	n.a.shows(bob, "out system_refuses")
	r := n.a.read()
	check(t, "Bea", r.Rule(r.Session("s"), &store.Participant{User: bea, System: "b"}).Reason, adhocv1.Reason_REASON_NOT_KNOWN)
	n.b.beat(n.a)
	check(t, "owed without a reload", n.a.read().Owes("s", "b"), false)

	n.b.reload(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = true })
	n.b.beat(n.a)
	n.expect("join bea@b matches", "join bob@b stay_in")
	check(t, "the refusal", n.result("b").GetRefusal(), nil)
}

func TestARefusalThatAReloadHasOvertakenIsNotFinal(t *testing.T) {
	n := newTrio(t)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = false })
	n.b.beat(n.a)
	n.a.start("s", setup(nil, bob))
	m := n.a.read().Owed("s", "b")
	response, refused := n.b.receive(n.a, m.Request)
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = true })
	n.b.beat(n.a)
	_ = n.a.do(func(t Tx) error { return t.Confirm(m, response, refused) })
	n.expect("admit ann@a initiator", "join bob@b stay_in")
}

func TestAWipedPartnerCanRemoveItsUserBeforeItHearsFromThePrimary(t *testing.T) {
	n := newCall(t)
	held := Held{Session: "s", Group: mcid.ID(n.a.group("s")), Users: map[mcid.ID]uint64{bob: n.last(bob).GetGeneration()}}
	n.b = n.newNode("b")
	n.sever(n.a, n.b, true)
	n.b.apply(func(t Tx) { t.Attach(held) })
	n.expect()
	n.b.modify(nil, removals(bob))
	n.expect("leave bob@b barred")
}

func TestAViewersCursorOutlivesItsPurgedSession(t *testing.T) {
	cursor := &Cursor{viewers: map[mcid.ID]struct{}{bob: {}}, version: 1}
	check(t, "owed", newTrio(t).b.read().OwesNotifications(&store.Session{ID: "gone"}, cursor), false)
}

func TestAWipedPartnerIsRemindedOfWhomItHadRemoved(t *testing.T) {
	n := newCall(t)
	n.b.modify(nil, removals(bob))
	n.settle()
	n.b = n.newNode("b")
	n.b.beat(n.a)
	n.expect()
	n.b.shows(bob, "out removed_at_home")
	n.b.modify(invitees(bob), nil)
	n.expect("join bob@b stay_in")
}

func TestAnAdmittedUserWhomAPartnerLetsBackIsRung(t *testing.T) {
	n := newCall(t)
	n.leave("s", bob)
	n.must(n.rejoin("s", bob))
	n.settle()
	n.b.modify(nil, removals(bob))
	n.settle()
	n.b.ringing = true
	n.b.modify(invitees(bob), nil)
	n.expect("join bob@b stay_in")
	n.a.shows(bob, "asked unanswered")
}

func TestAnAnswerFromAnEarlierRoundChangesNothing(t *testing.T) {
	n := newCall(t)
	n.b.modify(nil, removals(bob))
	late := n.b.read().Owed("s", "a")
	n.b.modify(invitees(bob), nil)
	n.settle()
	n.must(errorOf(n.a.receive(n.b, late.Request)))
	n.a.shows(bob, "joined")
}

func TestAResyncDoesNotUndoWhatAPartnerHasDoneMeanwhile(t *testing.T) {
	n := newCall(t)
	n.b.modify(nil, removals(bob))
	n.settle()
	n.b.modify(invitees(bob), nil)
	n.b.serve(n.b.read().Session("s"))
	n.a.apply(func(t Tx) { t.Restored("s") })
	for n.a.send(n.b, n.a.read().Owed("s", "b")) {
		n.b.shows(bob, "joined")
	}
	n.expect()
	n.a.shows(bob, "joined")
}

func TestAPartnersUndoRingsNobodyWhomItCannotLetIn(t *testing.T) {
	for want, meanwhile := range map[string]func(*trio){
		"out no_right": func(n *trio) { n.grant(bob, false) },
		"waiting system_full": func(n *trio) {
			n.b.reload(func(_ *config.Config, a *config.Agreement) { a.MaxParticipants = 1 })
			n.a.modify(invitees(bea), nil)
		},
	} {
		t.Run(want, func(t *testing.T) {
			n := newCall(t)
			n.b.modify(nil, removals(bob))
			meanwhile(n)
			n.settle()
			n.b.modify(invitees(bob), nil)
			n.expect()
			n.a.shows(bob, want)
		})
	}
}

func TestAPartnerSaysThatAFirstRevisionPrimaryMustAddItsUserAgain(t *testing.T) {
	n := newCall(t)
	n.b.modify(nil, removals(bob))
	n.settle()
	n.sever(n.a, n.b, true)
	beat := n.a.read().Heartbeat("b").Request
	beat.(epochBearer).GetEpoch().Protocol = 0
	n.must(errorOf(n.b.receive(n.a, beat)))
	change := n.b.modify(invitees(bob), nil)
	n.expect()
	check(t, "pending", n.b.read().Progress("s", change).Pending, []*adhocv1.ObstructedUser{{
		User: string(bob), Obstacle: barredUnexplained,
		Detail: "the gateway of system a is too old to hear of this; ask that system to add the user",
	}})
}

func TestAChangeOfDefaultRightsReachesLiveSessions(t *testing.T) {
	forOwnAndPartners(t, amy, bob, func(t *testing.T, user mcid.ID, name string) {
		n := newCall(t)
		g := n.home(user)
		g.denied[user] = adhocv1.Right_RIGHT_PARTICIPATE
		g.reload(func(c *config.Config, _ *config.Agreement) { c.Policy.DefaultRights = nil })
		n.expect("leave " + name + " barred")
	})
}

func TestAWipedPartnerDecidesNobodysRightUntilItHasItsProfiles(t *testing.T) {
	n := newTrio(t)
	n.grant(bea, false)
	n.a.start("s", setup(nil, bob, bea))
	n.settle()
	n.b = n.newUnprimedNode("b")
	n.b.denied[bob] = adhocv1.Right_RIGHT_PARTICIPATE
	n.b.beat(n.a)
	n.settle()
	n.a.shows(bob, "joined")
	n.a.shows(bea, "out no_right")

	n.b.apply(func(t Tx) {
		t.SetPrimed()
		t.Reconsider("s")
	})
	n.expect("join bea@b stay_in", "leave bob@b barred")
}

func TestAWipedPartnerThatRefusesTheSessionTakesOutWhomItsServerStillHas(t *testing.T) {
	n := newCall(t)
	held := Held{Session: "s", Group: mcid.ID(n.a.group("s")), Users: map[mcid.ID]uint64{bob: n.last(bob).GetGeneration()}}
	n.b = n.newNode("b")
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = false })
	n.b.beat(n.a)
	n.expect()
	n.b.apply(func(t Tx) { t.Attach(held) })
	n.a.modify(nil, removals(bob))
	n.settle()
	n.b.beat(n.a)
	n.b.beat(n.a)
	n.settle()
	check(t, "in", n.b.joined("s"), nil)
}

func TestAUserIsAskedAgainThoughThePartnerForgotAndRefusedTheSessionWhileTheRightWasMissing(t *testing.T) {
	n := newCall(t)
	n.grant(bob, false)
	n.settle()
	n.b = n.newNode("b")
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = false })
	n.b.beat(n.a)
	n.expect()
	n.a.shows(bob, "out system_refuses")
	n.b.configure(func(_ *config.Config, a *config.Agreement) { a.AcceptSessions = true })
	n.b.beat(n.a)
	n.expect("join bob@b stay_in")
}

func TestAUserWhoLosesTheRightWhileANewRequestIsOnItsWayIsTakenOut(t *testing.T) {
	n := newCall(t)
	n.a.modify(nil, removals(bob))
	n.a.modify(invitees(bob), nil)
	n.b.denied[bob] = adhocv1.Right_RIGHT_PARTICIPATE
	n.expect("leave bob@b barred")
	n.a.shows(bob, "out no_right")
}

func TestARightIsTakenUpAlsoInABatchLargerThanTheSession(t *testing.T) {
	n := newCall(t)
	n.a.denied[amy] = adhocv1.Right_RIGHT_PARTICIPATE
	n.a.apply(func(t Tx) { t.RightsChanged(append(many(9, "a"), amy)) })
	check(t, "rows", n.a.read().Summary("s").Total().Rows, 3)
	n.expect("leave amy@a barred")
}

func TestThePlaceOfAUserWhoLosesTheRightGoesToTheNextInLine(t *testing.T) {
	n := newSession(t)
	n.a.configure(func(c *config.Config, _ *config.Agreement) { c.Policy.MaxParticipants = 2 })
	n.match(true, abe)
	n.expect()
	n.grant(amy, false)
	n.expect("leave amy@a barred", "join abe@a matches")
}
