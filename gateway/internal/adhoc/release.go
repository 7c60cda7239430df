package adhoc

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

// Release ends a session (7.17.3.1.2, 7.17.3.2.2) or cancels an alert. A user of
// ours who asks gets no release request; the generation that ends that user's part
// is returned instead.
func (t Tx) Release(id string, actor Actor) (generation uint64, err error) {
	s, who, err := t.command(id, actor, adhocv1.Right_RIGHT_RELEASE)
	if err != nil {
		return 0, err
	}
	reason := adhocv1.ReleaseReason_RELEASE_REASON_USER
	if actor.Operator != "" {
		reason = adhocv1.ReleaseReason_RELEASE_REASON_OPERATOR
	}
	if p := s.participant(who.user); p.Live() && !s.decided() {
		generation = p.Request.Generation
		p.Request.Kind, p.Answer, p.Pending = kindRelease, store.Answer{Outcome: done}, store.Request{}
		p.Listed, p.Since, p.Due = false, s.Now, 0
		s.PutParticipant(p)
	}
	s.noteAsker(eventReleaseSession, who, "")
	s.release(reason)
	s.finish()
	return generation, nil
}

// CheckKind refuses a user's request to end an alert as a session, or the reverse.
func CheckKind(session *store.Session, alert bool) error {
	if session.Released == 0 && alert != session.Description.Message.GetAlert() {
		return invalid("an alert is ended with CancelAlert, and a session with ReleaseSession")
	}
	return nil
}

// applyReleasePolicy releases a session that too few are left in (7.17.3.2.5
// step 1). The triggers that are timers are in timers.go.
func (s primary) applyReleasePolicy() {
	if s.released() || s.isAlert() {
		return
	}
	total, policy := s.total(), &s.Policy
	oneLeft := slices.Contains(policy.ReleaseWhen, config.OneLeft)
	peak := min(total.Joined, max(policy.MinParticipants, 2))
	if peak > s.row.Peak && (oneLeft || policy.MinParticipants > 0) {
		s.edit().Peak = peak
	}
	switch remaining := total.Joined + total.Asked; {
	case slices.Contains(policy.ReleaseWhen, config.InitiatorLeft) &&
		s.participant(s.initiator()).OptOut == adhocv1.Reason_REASON_LEFT:
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_INITIATOR_LEFT)
	case s.inFlux():
	case remaining+total.Waiting == 0 && !s.initiatorWithheld():
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_NOBODY_LEFT)
	case oneLeft && s.row.Peak >= 2 && remaining == 1:
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_ONE_LEFT)
	case s.row.Peak >= policy.MinParticipants && remaining < policy.MinParticipants:
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_TOO_FEW)
	}
}

// initiatorWithheld reports whether the initiator is out without having left.
func (s primary) initiatorWithheld() bool {
	p := s.participant(s.initiator())
	return p.Withheld != 0 && p.OptOut == 0
}

// inFlux reports whether verdicts are on their way that may bring others in. A
// system that does not answer new criteria is waited for only so long.
func (s primary) inFlux() bool {
	source := s.Reader().source(s.row)
	if s.busy() || s.Summary(source.ID).Work > 0 {
		return true
	}
	for leg := range s.Legs(source.ID) {
		if pending(leg) && s.Now < s.answerDeadline() {
			return true
		}
	}
	return false
}

// answerDeadline is until when systems may take to answer the session or its latest criteria.
func (s primary) answerDeadline() store.Instant {
	return max(s.row.Asked, s.Reader().source(s.row).Asked).Add(s.Policy.PartnerTimeout)
}

// release ends a session at its primary (7.17.3.2.5 steps 2 and 3). Each
// partner is owed the notification, ahead of its users' release requests.
func (s primary) release(reason adhocv1.ReleaseReason) {
	s.stop(reason)
	s.row.Alert = ""
	if s.row.Setup == store.SetupPending {
		s.row.Setup, s.row.Responded = store.SetupAbandoned, true
	}
	for _, l := range s.partnerLegs() {
		s.dropPieces(l)
		l.Shortfall = store.Shortfall{}
		s.save(l)
		s.note(eventReleaseNotification, s.gateway(), gatewayOf(l.System), phrase(reason))
	}
	s.releaseAll()
}

// stop marks the session as released, and stops determining, in either role.
func (s *session) stop(reason adhocv1.ReleaseReason) {
	row := s.edit()
	row.Released, row.ReleaseReason, row.Doubted = s.Now, reason, 0
	s.DeleteDetermination(s.id)
	for w := range s.Work(s.id) {
		s.DeleteWork(w)
	}
	s.note(eventReleased, s.gateway(), s.gateway(), phrase(reason))
}

func (s *session) releaseAll() {
	s.schedule(store.Work{Task: store.TaskRelease}, s.usersWhere(func(p *store.Participant) bool {
		return p.Live() || p.Queued != 0
	}))
}

func (s primary) releaseUser(p store.Participant) { s.put(p) }

// releaseUser releases a user on this partner's own account. It cannot make a
// generation, so it ends the one that the user has. The user then counts as
// lost, and is asked again should the session start over.
func (s partner) releaseUser(p store.Participant) {
	if p.Live() {
		p.Answer, p.Since = store.Answer{Outcome: lost}, s.Now
		s.evict(&p)
	}
	s.PutParticipant(p)
}

// notifyRelease takes the release notification at a partner (7.17.3.2.5 step 2).
// If the release requests do not follow, a timer does without them.
func (t Tx) notifyRelease(from mcid.System, req *federationv1.NotifyReleaseRequest) error {
	s, err := t.enter(from, req.GetContext(), ends)
	if err != nil {
		return err
	}
	if !s.released() {
		reason := finalReason(req.GetReason())
		s.note(eventReleaseNotification, gatewayOf(from), s.gateway(), phrase(reason))
		s.stop(reason)
	}
	s.finish()
	return nil
}

// finalReason returns a primary's reason for a release, unless we do not know
// it or it is one that only a partner gives.
func finalReason(reason adhocv1.ReleaseReason) adhocv1.ReleaseReason {
	if !known(reason) || lapsed(reason) {
		return adhocv1.ReleaseReason_RELEASE_REASON_UNSPECIFIED
	}
	return reason
}

// giveUp ends a session at a partner without waiting for the primary's requests.
func (s partner) giveUp(reason adhocv1.ReleaseReason) {
	if lapsed(reason) {
		u := s.uplink()
		u.close(s.Determination(s.id))
		s.save(u)
	}
	if !s.released() {
		s.stop(reason)
	}
	if !s.busy() {
		s.releaseAll()
	}
}
