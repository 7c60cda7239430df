package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/store"
)

// Ruling is the answer to "does this user belong in this session, and why?".
type Ruling struct {
	Belongs bool
	// Line is the line of the rule that decided.
	Line   int
	Reason adhocv1.Reason
}

// Rule is the membership rule: the first line that applies decides. Every
// procedure only changes its inputs.
func Rule(session *store.Session, p *store.Participant) Ruling {
	switch {
	case p.OptOut != 0:
		return Ruling{false, 1, p.OptOut}
	case string(p.User) == session.Description.Message.GetInitiator():
		return Ruling{true, 2, adhocv1.Reason_REASON_INITIATOR}
	case p.Mark == markStayIn:
		return Ruling{true, 2, p.Mark}
	case p.Mark == markManuallyRemoved:
		return Ruling{false, 3, p.Mark}
	case onLine4(p):
		return Ruling{p.Mark == markAdded, 4, p.Mark}
	case p.Match:
		return Ruling{true, 5, adhocv1.Reason_REASON_MATCHES}
	default:
		return Ruling{false, 6, adhocv1.Reason_REASON_NO_MATCH}
	}
}

// onLine4 reports a change by hand that carries no mark, and so lasts only
// until the criteria speak again.
func onLine4(p *store.Participant) bool { return p.Mark == markAdded || p.Mark == markRemoved }

// recordVerdict changes the rule's inputs by a word from the user's own system.
func recordVerdict(p *store.Participant, match, newCriteria bool) {
	changed := match != p.Match
	if onLine4(p) && (changed || newCriteria) {
		p.Mark, p.MarkedBy, p.MarkedAt = 0, "", 0
	}
	if changed && match {
		p.OptOut = 0
	}
	p.Match = match
}

// WouldBelong returns the rule's answer if new criteria gave a user this verdict.
func WouldBelong(session *store.Session, p store.Participant, match bool) bool {
	recordVerdict(&p, match, true)
	return Rule(session, &p).Belongs
}

// recordMark changes the inputs by an addition or a removal by hand, which replaces
// whatever was said of the user before.
func recordMark(p *store.Participant, mark adhocv1.Reason, by string, now store.Instant) {
	p.OptOut, p.Mark, p.MarkedBy, p.MarkedAt = 0, mark, by, now
}

// recordOutcome changes them by the user's answer to an invitation.
func recordOutcome(p *store.Participant) {
	switch p.Answer.Outcome {
	case declined:
		p.OptOut = adhocv1.Reason_REASON_DECLINED
	case left:
		p.OptOut = adhocv1.Reason_REASON_LEFT
	case barred:
		p.OptOut = adhocv1.Reason_REASON_BARRED
	}
}

// LastReason is all that a partner knows of the rule's answer: what the user
// did, or else what the primary last said.
func LastReason(p *store.Participant) adhocv1.Reason {
	seen := *p
	recordOutcome(&seen)
	return cmp.Or(seen.OptOut, p.Request.Reason)
}
