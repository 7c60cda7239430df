package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store"
)

// Ruling is the answer to "does this user belong in this session, and why?".
type Ruling struct {
	Belongs bool
	Reason  adhocv1.Reason
}

// inputs are all that the membership rule goes by. Each has one owner, and ends
// only by that owner's word or as the functions below say.
type inputs struct {
	// withheld is what a system holds against the user for now.
	withheld adhocv1.Obstacle
	// choice is the user's own: declined, or left.
	choice    adhocv1.Reason
	initiator bool
	// mark is the last addition or removal by hand.
	mark adhocv1.Reason
	// match is the last verdict of the user's system. It stands while that system
	// is silent or refuses, and unknown says that there never was one.
	match, unknown bool
	// decided says that the MC server decides the session. Then all that counts for
	// the user is its invitation, and a match is only news for the server.
	decided    bool
	invitation *store.Invitation
}

func inputsOf(session *store.Session, p *store.Participant) inputs {
	return inputs{
		withheld: p.Withheld, choice: p.OptOut, mark: p.Mark, match: p.Match,
		initiator: string(p.User) == session.Description.Message.GetInitiator(),
		decided:   session.Description.Message.GetServerDecides(), invitation: p.Invitation,
	}
}

// rule is the membership rule: the first line that applies decides. Every
// procedure only changes its inputs.
func (in inputs) rule() Ruling {
	switch {
	case in.withheld != 0:
		return Ruling{false, adhocv1.Reason_REASON_BARRED}
	case in.choice != 0:
		return Ruling{false, in.choice}
	case in.decided && in.invitation.Open():
		return Ruling{true, adhocv1.Reason_REASON_INVITED}
	case in.decided && in.mark != markManuallyRemoved && (in.match || in.invitation != nil):
		return Ruling{false, adhocv1.Reason_REASON_NOT_INVITED}
	case in.initiator:
		return Ruling{true, adhocv1.Reason_REASON_INITIATOR}
	case in.mark == markStayIn:
		return Ruling{true, in.mark}
	case in.mark == markManuallyRemoved:
		return Ruling{false, in.mark}
	case onLine4(in.mark):
		return Ruling{in.mark == markAdded, in.mark}
	case in.match:
		return Ruling{true, adhocv1.Reason_REASON_MATCHES}
	case in.unknown:
		return Ruling{false, adhocv1.Reason_REASON_NOT_KNOWN}
	default:
		return Ruling{false, adhocv1.Reason_REASON_NO_MATCH}
	}
}

// wanted reports whether the user would belong if no system withheld the user.
func (in inputs) wanted() bool {
	in.withheld = 0
	return in.rule().Belongs
}

// Rule applies the membership rule to a user of one of our sessions.
func (r Reader) Rule(session *store.Session, p *store.Participant) Ruling {
	in := inputsOf(session, p)
	if p.Request.Kind == 0 && !p.Match {
		leg := r.Leg(r.source(session).ID, p.System)
		in.unknown = leg != nil && (pending(leg) || leg.Result.Message.GetRefusal() != nil)
	}
	return in.rule()
}

// LineOf returns the line of the rule that gives a reason.
func LineOf(reason adhocv1.Reason) int {
	switch reason {
	case adhocv1.Reason_REASON_BARRED, adhocv1.Reason_REASON_DECLINED, adhocv1.Reason_REASON_LEFT:
		return 1
	case adhocv1.Reason_REASON_INVITED, adhocv1.Reason_REASON_NOT_INVITED, adhocv1.Reason_REASON_INITIATOR, markStayIn:
		return 2
	case markManuallyRemoved:
		return 3
	case markAdded, markRemoved:
		return 4
	case adhocv1.Reason_REASON_MATCHES:
		return 5
	}
	return 6
}

// onLine4 reports a change by hand that carries no mark, and so lasts only
// until the criteria speak again.
func onLine4(mark adhocv1.Reason) bool { return mark == markAdded || mark == markRemoved }

// recordVerdict changes the rule's inputs by a word from the user's own system.
func recordVerdict(p *store.Participant, match, newCriteria bool) {
	changed := match != p.Match
	if onLine4(p.Mark) && (changed || newCriteria) {
		p.Mark, p.MarkedBy, p.MarkedAt = 0, "", 0
	}
	if changed && match {
		p.OptOut = 0
		// Nobody will say when these two end, so a new match is a reason to try.
		if p.Withheld == barredByServer || p.Withheld == barredUnexplained {
			p.Withheld = 0
		}
	}
	p.Match = match
}

// WouldBelong returns the rule's answer if new criteria gave a user this verdict.
func WouldBelong(session *store.Session, p store.Participant, match bool) bool {
	recordVerdict(&p, match, true)
	return inputsOf(session, &p).rule().Belongs
}

// recordMark changes the inputs by an addition or a removal by hand, which replaces
// whatever was said of the user before.
func recordMark(p *store.Participant, mark adhocv1.Reason, by string, now store.Instant) {
	p.OptOut, p.Mark, p.MarkedBy, p.MarkedAt = 0, mark, by, now
}

// choiceOf returns the user's own choice, if an answer to an invitation was one.
func choiceOf(outcome adhocv1.Outcome) adhocv1.Reason {
	switch outcome {
	case declined:
		return adhocv1.Reason_REASON_DECLINED
	case left:
		return adhocv1.Reason_REASON_LEFT
	}
	return 0
}

// LastReason is all that a user's own system knows of the rule's answer: what it
// or the user did, or else what the primary last said.
func LastReason(p *store.Participant) adhocv1.Reason {
	if p.Withheld != 0 && p.Withheld != systemFull {
		return adhocv1.Reason_REASON_BARRED
	}
	return cmp.Or(choiceOf(p.Answer.Outcome), p.Request.Reason)
}
