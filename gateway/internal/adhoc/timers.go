package adhoc

import (
	"cmp"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// Uptime is what timers must know so as not to blame others for our own absence.
type Uptime struct {
	// Since is when this process took the lead.
	Since store.Instant
	// ServerAttached says that the MC server can report activity.
	ServerAttached bool
	// Listening is since when it has been able to, with a hang time in force.
	Listening store.Instant
}

// leaseGrace is for how many heartbeat intervals after taking the lead no lease ends.
const leaseGrace = 5

// Tick acts on those of a session's timers that have run out, and applies the
// policy as it now stands. It may be called at any time.
func (t Tx) Tick(id mcid.Session, up Uptime) {
	row := t.Session(id)
	if row == nil {
		return
	}
	s := t.open(row)
	if s.released() && s.Now >= s.purgeTime() && !s.lingers() {
		s.Purge(id, piece)
		return
	}
	if row.Due != 0 && row.Due <= s.Now {
		s.edit().Due = 0
	}
	switch {
	case s.released() && s.lingers() && s.Now >= s.nextDue():
		s.giveUp(row.ReleaseReason)
	case s.released():
	case s.primary():
		s.tickPrimary(up)
	default:
		s.tickPartner(up)
	}
	s.finish()
}

func (s *session) tickPrimary(up Uptime) {
	if !up.ServerAttached || s.row.Active < up.Listening {
		s.noteActivity()
	}
	if end := s.durationEnd(); end != 0 && s.Now >= end {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_MAX_DURATION)
	} else if end := s.hangEnd(); end != 0 && s.Now >= end {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_HANG_TIME)
	}
}

func (s *session) tickPartner(up Uptime) {
	uplink := *s.Uplink(s.id)
	if uplink.Hold != 0 && s.Now >= uplink.Hold {
		uplink.Hold = 0
		s.PutUplink(uplink)
	}
	if s.Now < s.leaseEnd() {
		return
	}
	// The lease may have run out only because we were down: give the primary time to answer.
	if grace := up.Since.Add(min(leaseGrace*s.config.Federation.HeartbeatInterval, s.Policy.Lease)); s.Now < grace {
		uplink.Renewed = grace.Add(-s.Policy.Lease)
		s.PutUplink(uplink)
		return
	}
	s.giveUp(adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED)
}

// nextDue returns when the session's first timer runs out, or 0.
func (s *session) nextDue() store.Instant {
	switch {
	case s.released() && s.lingers():
		return s.row.Released.Add(s.Policy.PartnerTimeout)
	case s.released():
		return s.purgeTime()
	case !s.primary():
		return earliest(s.leaseEnd(), s.Uplink(s.id).Hold)
	}
	due := earliest(s.hangEnd(), s.durationEnd())
	if s.row.Setup == store.SetupPending {
		due = earliest(due, s.setupDeadline())
	}
	if s.Now < s.answerDeadline() {
		due = earliest(due, s.answerDeadline())
	}
	return due
}

// earliest returns the earlier of two instants, of which 0 means never.
func earliest(a, b store.Instant) store.Instant {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// lingers reports whether a partner still has users in a released session, with
// nothing under way to release them.
func (s *session) lingers() bool {
	total := s.total()
	return !s.primary() && total.Joined+total.Asked > 0 && !s.busy()
}

func (s *session) purgeTime() store.Instant { return s.row.Released.Add(s.config.Storage.Retention) }

func (s *session) leaseEnd() store.Instant {
	renewed := s.Uplink(s.id).Renewed
	if primary := s.Peer(s.row.Primary); primary != nil {
		renewed = max(renewed, primary.Heard)
	}
	return renewed.Add(s.Policy.Lease)
}

func (s *session) hangEnd() store.Instant {
	if s.Policy.HangTime == 0 || s.description().GetAlert() {
		return 0
	}
	return s.row.Active.Add(s.Policy.HangTime)
}

func (s *session) durationEnd() store.Instant {
	if s.Policy.MaxDuration == 0 || s.description().GetCallType() == adhocv1.CallType_CALL_TYPE_EMERGENCY {
		return 0
	}
	return s.row.Started.Add(s.Policy.MaxDuration)
}

// Activity records that a session carries media.
func (t Tx) Activity(id string) error {
	s, err := t.findLive(id)
	if err != nil {
		return err
	}
	if !s.primary() {
		return s.refuse(refusal.NotSupported,
			"the hang time of session %s is kept by %s, whose server reports its activity", id, s.row.Primary)
	}
	s.noteActivity()
	s.finish()
	return nil
}

// noteActivity restarts the hang time. Without one it is not worth a write.
func (s *session) noteActivity() {
	if s.hangEnd() != 0 {
		s.edit().Active = s.Now
	}
}

// Reinvite asks again a piece of the silent users whose time has come.
func (t Tx) Reinvite() {
	var due []*store.Participant
	for p := range t.DueParticipants() {
		if p.Due > t.Now || len(due) == piece {
			break
		}
		due = append(due, p)
	}
	slices.SortStableFunc(due, func(a, b *store.Participant) int { return cmp.Compare(a.Session, b.Session) })
	for len(due) > 0 {
		s := t.open(t.Session(due[0].Session))
		for ; len(due) > 0 && due[0].Session == s.id; due = due[1:] {
			p := s.participant(due[0].User)
			if p.Due = 0; p.Live() && !s.released() {
				s.ask(&p, kindJoin)
			}
			s.settle(p)
		}
		s.finish()
	}
}

// Surplus returns the released sessions beyond the number that is kept, oldest first.
func (r Reader) Surplus() []mcid.Session {
	var released []*store.Session
	for row := range r.Sessions() {
		if total := r.Summary(row.ID).Total(); row.Released != 0 && total.Joined+total.Asked == 0 {
			released = append(released, row)
		}
	}
	slices.SortStableFunc(released, func(a, b *store.Session) int { return cmp.Compare(a.Released, b.Released) })
	var surplus []mcid.Session
	for _, row := range released[:max(0, len(released)-r.config.Limits.ReleasedSessions)] {
		surplus = append(surplus, row.ID)
	}
	return surplus
}

// Forget purges a piece of a released session ahead of its time, and reports
// whether there is more to purge.
func (t Tx) Forget(id mcid.Session) (more bool) {
	if row := t.Session(id); row == nil || row.Released == 0 {
		return false
	}
	t.Purge(id, piece)
	return t.Session(id) != nil
}
