package adhoc

import (
	"slices"

	"mcgw.example/mcgw/store"
)

// An ad hoc emergency alert (TS 23.280 10.10.3) is a session without media,
// raised through Start. A call that is started with its group ID always has the
// user who raised it, and follows it until the call gets criteria of its own.
//
// At the alert's primary the call takes the alert's verdicts for its own. In any
// other system it cannot see those, so it has the same criteria evaluated anew.

// source returns the session whose criteria find a session's members: an alert
// of ours that it follows, or else itself.
func (r Reader) source(session *store.Session) *store.Session {
	if session.Alert != "" {
		if alert := r.Session(session.Alert); alert != nil && alert.Primary == r.Self {
			return alert
		}
	}
	return session
}

// callRaiser keeps the user who raised an alert in the call.
func (s primary) callRaiser(alert *session) {
	s.edit().Raiser = alert.initiator()
	if p := s.participant(s.row.Raiser); p.User != s.initiator() && p.Mark == 0 {
		if refused := s.add(invitee{user: p.User, mark: markStayIn}, string(s.initiator())); refused != nil {
			s.reportRefused(p.User, refused)
		}
	}
}

// follow starts to follow an alert.
func (s primary) follow(alert *session) {
	s.edit().Alert = alert.id
	if c := s.Criteria(alert.id); c != nil && c.Earlier != nil {
		s.inherit(alert, c.Earlier) // What this system falls back on there, it must here.
	}
	s.keepUp(alert, 0)
}

// informFollowers passes what a procedure did to an alert on to its calls. Even
// if it did nothing to them, they may have been waiting for its last answer.
func (s *session) informFollowers() {
	for _, row := range slices.Collect(s.Followers(s.id)) {
		call := s.lead(row)
		if s.released() {
			call.edit().Alert = "" // It keeps those it has.
		} else {
			call.keepUp(s, s.opened)
		}
		call.finish()
	}
}

// keepUp takes over the criteria of an alert, and the verdicts since a stamp.
// What users answered to the alert says nothing about the call.
func (s primary) keepUp(alert *session, since store.Stamp) {
	if s.row.Raiser == "" {
		s.callRaiser(alert)
	}
	if theirs, ours := s.Criteria(alert.id), s.Criteria(s.id); theirs != nil && (ours == nil || ours.AlertVersion != theirs.Version) {
		s.inherit(alert, theirs)
	}
	if alert.row.Primary != s.Self {
		return
	}
	var changes verdicts
	for p := range s.ChangedSince(alert.id, since) {
		if p.Changed.Match > since {
			changes.set(p.User, p.Match)
		}
	}
	s.scheduleVerdicts("", changes.split(), false)
}

func (s primary) inherit(alert *session, theirs *store.Criteria) {
	version := s.Reader().CriteriaVersion(s.id) + 1
	c := store.Criteria{
		Session: s.id, Version: version, Chosen: version, AlertVersion: theirs.Version,
		Terms: theirs.Terms, Given: theirs.Given, AreaLimit: theirs.AreaLimit, Origin: store.OriginForeignAlert,
	}
	if alert.row.Primary == s.Self {
		c.Origin = store.OriginOwnAlert
		s.PutCriteria(c)
		return
	}
	s.publish(c)
}
