package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// A system withholds a user for as long as a cause lasts, and no longer. Each
// system watches the causes that are its own. A partner reports a change as a
// new round of its answer to the user's last request.

func (s *session) mayParticipate(user mcid.ID) bool {
	return s.Users.HasRight(user, adhocv1.Right_RIGHT_PARTICIPATE)
}

func (s primary) withholding(p *store.Participant) adhocv1.Obstacle {
	own := p.System == s.Self
	switch {
	case own && s.decided():
		return 0
	case !s.shares(p.System, s.service()):
		return noAgreement
	case own && !s.mayParticipate(p.User):
		return noRight
	case !own && !s.Reader().legible(p.System, p.User):
		return systemRefuses
	case !own && !p.Joined() && s.Reader().wouldRingWrongly(s.row, p):
		return lacksCapability
	case p.Withheld == noAgreement, p.Withheld == lacksCapability, own && p.Withheld == noRight:
		return 0
	}
	return p.Withheld
}

func (s partner) withholding(p *store.Participant) adhocv1.Obstacle {
	switch {
	case p.System != s.Self:
		return 0
	case p.Mark == markManuallyRemoved:
		return removedAtHome
	case s.described() && s.acceptsSessions(s.row.Primary, s.service()) != nil:
		return systemRefuses
	case !s.Meta().Primed && p.Withheld == noRight:
		return noRight // A store that has yet to get its profiles knows nobody's rights.
	case s.Meta().Primed && !s.mayParticipate(p.User):
		return noRight
	case watchedByPartner(p.Withheld):
		return 0
	}
	return p.Withheld
}

// described reports whether the primary has said what the session is. After a
// wipe, only the MC server may have told of it so far.
func (s partner) described() bool { return s.service() != 0 }

// watchedByPartner reports whether a partner will say when an obstacle ends.
func watchedByPartner(o adhocv1.Obstacle) bool {
	return o == noRight || o == removedAtHome || o == systemRefuses
}

// withhold brings p.Withheld up to date, and reports whether that changed it.
func (s *session) withhold(p *store.Participant) (changed bool) {
	cause := s.role.withholding(p)
	if cause == p.Withheld {
		return false
	}
	if p.Withheld = cause; cause == 0 {
		s.note(eventNoLongerWithheld, s.gateway(), s.gateway(), "", p.User)
	} else {
		s.note(eventWithheld, s.gateway(), s.gateway(), phrase(cause), p.User)
	}
	return true
}

func (s partner) put(p store.Participant) {
	if !s.released() {
		s.screen(&p)
	}
	s.PutParticipant(p)
}

// screen takes out a user whom this partner has come to withhold, and has the
// primary ask again for one whom it no longer does.
func (s partner) screen(p *store.Participant) {
	changed := s.withhold(p)
	switch {
	case p.Withheld != 0 && p.Live():
		p.Answer, p.Since = store.Answer{Outcome: barred}, s.Now
		s.evict(p)
	case !changed, p.Request.Kind == 0:
		return
	case p.Withheld == 0 && p.Answer.Outcome == barred:
		p.Answer.Outcome = lost
	}
	p.Round++
}

// screening identifies all but the profiles that decides whom this system
// withholds, and who may view participants.
func (t Tx) screening() uint64 {
	if t.Meta().Primed {
		return t.trust + 1
	}
	return t.trust
}

// rescreen holds a session's users against rights and agreements, if the config
// has changed them since that was last done.
func (s *session) rescreen() {
	if s.row.Screened == s.screening() {
		return
	}
	s.edit().Screened = s.screening()
	s.schedule(store.Work{Task: store.TaskScreen}, s.usersWhere(s.outOfDate))
}

func (s *session) outOfDate(p *store.Participant) bool {
	return s.role.withholding(p) != p.Withheld || s.isViewer(p) != p.Answer.Viewer
}

// isViewer reports whether a user is to be told who joins and leaves. Only the
// user's own system can tell.
func (s *session) isViewer(p *store.Participant) bool {
	if p.System != s.Self {
		return p.Answer.Viewer
	}
	return p.Answer.Outcome == accepted && s.mayView(p.User)
}

func (s *session) mayView(user mcid.ID) bool {
	return user == s.initiator() || s.Users.HasRight(user, adhocv1.Right_RIGHT_VIEW_PARTICIPANTS)
}

// RightsChanged takes up, in every live session, that some users have gained or
// lost the right to participate or to view participants. It belongs in the
// command that stores their profiles, so that no crash can come between.
func (t Tx) RightsChanged(users []mcid.ID) {
	if len(users) == 0 {
		return
	}
	changed := map[mcid.ID]bool{}
	for _, user := range users {
		changed[user] = true
	}
	for row := range t.Sessions() {
		if row.Released != 0 {
			continue
		}
		s := t.open(t.Session(row.ID)) // An alert's turn may have changed its followers' rows.
		var affected []mcid.ID
		if s.total().Rows < len(users) {
			affected = s.usersWhere(func(p *store.Participant) bool { return changed[p.User] })
		} else {
			for _, user := range users {
				if s.Participant(s.id, user) != nil {
					affected = append(affected, user)
				}
			}
		}
		if len(affected) > 0 && !s.released() {
			s.schedule(store.Work{Task: store.TaskScreen}, affected)
			s.finish()
		}
	}
}
