package adhoc

import (
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/store"
)

// uplink is a partner's side of its exchange with the primary about the criteria.
// With the partner's determination, it is in one of these stages.
//
//	stage       the partner                                     leaves it by
//	idle        does not determine                              new criteria
//	evaluating  is working out its answer                       the evaluator's last verdict
//	holding     is about to put it in the reply to GetUserList  replied, postponed
//	answering   owes it, in notifications                       notified, with the last piece
//	following   owes changes as they come                       new criteria, answerAgain
//	closed      has given the session up                        restart
type uplink struct{ store.Uplink }

type uplinkStage uint8

const (
	uplinkIdle uplinkStage = iota
	uplinkEvaluating
	uplinkHolding
	uplinkAnswering
	uplinkFollowing
	uplinkClosed
)

func (u *uplink) stage(d *store.Determination) uplinkStage {
	switch {
	case u.Closed:
		return uplinkClosed
	case d == nil:
		return uplinkIdle
	case d.Evaluated == 0:
		return uplinkEvaluating
	case u.Hold != 0:
		return uplinkHolding
	case u.Answered != d.Version:
		return uplinkAnswering
	}
	return uplinkFollowing
}

// restart begins a sync of the primary's, in which all answers are owed again.
func (u *uplink) restart(storeID string, c *federationv1.Context, now store.Instant) {
	if u.StoreID != storeID {
		u.StoreID, u.Version, u.Answered = storeID, 0, 0
	}
	u.Sync, u.Domains, u.Renewed = c.GetSync(), c.GetDomains(), now
	u.Answers, u.Listed, u.Closed, u.Replied = 0, 0, false, false
}

// replied records that the reply to GetUserList has every match up to a stamp. A second
// reply may be to a late copy of the request, and reach nobody. So a result that was owed stays owed.
func (u *uplink) replied(version uint64, through store.Stamp) {
	if !u.Replied || version == 0 {
		u.Answered = version
	}
	u.Sequence++
	u.Adds, u.Removes, u.Replace, u.Hold, u.Replied = through, through, false, 0, true
}

// postponed records that it has none, so that the whole set is owed in notifications.
func (u *uplink) postponed() {
	u.replied(0, 0)
	u.Replace = true
}

// notified records that the primary has applied a notification, which covers
// matches and ended matches up to two stamps.
func (u *uplink) notified(n *federationv1.Notification, adds, removes store.Stamp) {
	u.Sequence, u.Adds, u.Removes, u.Replace = n.GetSequence(), adds, removes, false
	if n.GetComplete() {
		u.Answered = n.GetCriteriaVersion()
	}
}

// answerAgain owes another complete answer, as only that carries a result.
func (u *uplink) answerAgain() { u.Answered = 0 }

// hold keeps notifications back until the reply to GetUserList is made, or a time has come.
func (u *uplink) hold(until store.Instant) { u.Hold = until }

// close gives the session up, with the determination that it has, if any.
func (u *uplink) close(d *store.Determination) {
	u.Closed, u.Interrupted = true, u.Interrupted || d != nil
}

// told takes a message about a version of the criteria, and reports whether it is
// the first since a determination was interrupted.
func (u *uplink) told(version uint64) (resumes bool) {
	resumes, u.Version, u.Interrupted = u.Interrupted, version, false
	return resumes
}

// uplink returns a copy of the session's uplink.
func (s partner) uplink() *uplink { return &uplink{*s.Uplink(s.id)} }

func (s partner) save(u *uplink) { s.PutUplink(u.Uplink) }
