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
	if !s.released() {
		s.role.tick(up)
	} else if s.lingers() && s.Now >= s.nextDue() {
		s.releaseAll()
	}
	s.finish()
}

func (s primary) tick(up Uptime) {
	if s.decided() {
		s.expire()
	}
	if s.released() {
		return
	}
	if !up.ServerAttached || s.row.Active < up.Listening {
		s.noteActivity()
	}
	if end := s.durationEnd(); end != 0 && s.Now >= end {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_MAX_DURATION)
	} else if end := s.hangEnd(); end != 0 && s.Now >= end {
		s.release(adhocv1.ReleaseReason_RELEASE_REASON_HANG_TIME)
	}
}

func (s partner) tick(up Uptime) {
	u := s.uplink()
	if u.Hold != 0 && s.Now >= u.Hold {
		u.hold(0)
		s.save(u)
	}
	if s.row.Doubted != 0 && s.Now >= s.row.Doubted {
		s.edit().Doubted = 0
	}
	if s.Now < s.leaseEnd() {
		return
	}
	// The lease may have run out only because we were down: give the primary time to answer.
	if grace := up.Since.Add(min(leaseGrace*s.config.Federation.HeartbeatInterval, s.Policy.Lease)); s.Now < grace {
		u.Renewed = grace.Add(-s.Policy.Lease)
		s.save(u)
		return
	}
	s.giveUp(adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED)
}

// nextDue returns when the session's first timer runs out, or 0.
func (s *session) nextDue() store.Instant {
	switch {
	case !s.released():
		return s.role.due()
	case s.lingers():
		return s.row.Released.Add(s.Policy.PartnerTimeout)
	}
	return s.purgeTime()
}

func (s primary) due() store.Instant {
	due := earliest(earliest(s.hangEnd(), s.durationEnd()), s.row.Doubted)
	if d := s.row.Decided; d.Vacant != 0 {
		due = earliest(due, d.Vacant.Add(d.Expiry))
	}
	if s.row.Setup == store.SetupPending {
		due = earliest(due, s.setupDeadline())
	}
	if s.Now < s.answerDeadline() {
		due = earliest(due, s.answerDeadline())
	}
	return due
}

func (s partner) due() store.Instant {
	return earliest(earliest(s.leaseEnd(), s.Uplink(s.id).Hold), s.row.Doubted)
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
	return s.row.Primary != s.Self && total.Joined+total.Asked > 0 && !s.busy()
}

func (s *session) purgeTime() store.Instant { return s.row.Released.Add(s.config.Storage.Retention) }

func (s partner) leaseEnd() store.Instant {
	return max(s.Uplink(s.id).Renewed, s.Reader().peer(s.row.Primary).Heard).Add(s.Policy.Lease)
}

func (s primary) hangEnd() store.Instant {
	if s.Policy.HangTime == 0 || s.isAlert() || s.decided() || s.row.Setup == store.SetupPending {
		return 0
	}
	return s.row.Active.Add(s.Policy.HangTime)
}

func (s primary) durationEnd() store.Instant {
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
	led, ours := s.role.(primary)
	if !ours {
		return s.refuse(refusal.NotSupported,
			"the hang time of session %s is kept by %s, whose server reports its activity", id, s.row.Primary)
	}
	led.noteActivity()
	s.finish()
	return nil
}

// noteActivity restarts the hang time. Without one it is not worth a write.
func (s primary) noteActivity() {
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
		s := t.lead(t.Session(due[0].Session))
		for ; len(due) > 0 && due[0].Session == s.id; due = due[1:] {
			p := s.participant(due[0].User)
			switch p.Due = 0; {
			case s.released():
			case s.decided():
				s.tickLeg(&p)
			default:
				s.move(&p, rungAgain)
			}
			s.put(p)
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

// Lapsed returns the sessions that this partner has given up, and whose users are all
// out. Their rows only serve to start over, so they can make room for a new call.
func (r Reader) Lapsed() (idle []mcid.Session) {
	for row := range r.Sessions() {
		if row.Released != 0 && lapsed(row.ReleaseReason) && row.Retired {
			if total := r.Summary(row.ID).Total(); total.Joined+total.Asked+total.Pending == 0 && (total.Rows > 0 || r.Criteria(row.ID) != nil) {
				idle = append(idle, row.ID)
			}
		}
	}
	return idle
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
