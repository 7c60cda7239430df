package adhoc

import (
	"cmp"
	"slices"

	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// An ad hoc emergency alert (TS 23.280 10.10.3) is a session without media,
// raised through Start. A call that is started with its group ID always has the
// user who raised it, and follows it until the call gets criteria of its own.
//
// At the alert's primary the call takes the alert's verdicts for its own. In any
// other system it cannot see those, so it has the same criteria evaluated anew,
// and each system starts from where it stands in the alert.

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

// noteRaiser takes the primary's word for who raised the alert, if that user has raised one here.
func (s partner) noteRaiser(user mcid.ID) {
	if user == "" || s.SystemOf(user) != s.Self {
		return
	}
	for row := range s.Sessions() {
		if d := row.Description.Message; d.GetAlert() && d.GetInitiator() == string(user) {
			s.edit().Raiser = user
			return
		}
	}
}

// follow starts to follow an alert.
func (s primary) follow(alert *session) {
	s.edit().Alert = alert.id
	s.keepUp(alert, 0)
}

// informFollowers passes what a procedure did to an alert on to its calls. Even
// if it did nothing to them, they may have been waiting for its last answer.
func (s *session) informFollowers() {
	for _, row := range slices.Collect(s.Followers(s.id)) {
		call := s.lead(row)
		if s.released() && !lapsed(s.row.ReleaseReason) {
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
	for _, system := range alert.answered {
		s.scheduleVerdicts(system, Verdicts{}, true)
	}
}

func (s primary) inherit(alert *session, theirs *store.Criteria) {
	// It is above every version that a system may have accepted for the alert.
	version := max(s.Reader().CriteriaVersion(s.id)+1, theirs.Version)
	c := store.Criteria{
		Session: s.id, Version: version, Chosen: version, Alert: alert.id, AlertVersion: theirs.Version,
		Terms: theirs.Terms, Given: theirs.Given, AreaLimit: theirs.AreaLimit, Origin: store.OriginForeignAlert,
		Author: "alert " + string(alert.id),
	}
	if alert.row.Primary == s.Self {
		c.Origin = store.OriginOwnAlert
		s.PutCriteria(c)
		return
	}
	s.publish(c)
}

// alerting returns this system's criteria for the alert that a call has followed,
// if it is evaluating that alert, and whether they are the same as the call's.
func (r Reader) alerting(c *store.Criteria) (theirs *store.Criteria, same bool) {
	if c.Alert == "" || r.Determination(c.Alert) == nil || !r.Session(c.Alert).Description.Message.GetAlert() {
		return nil, false
	}
	theirs = r.Criteria(c.Alert)
	return theirs, proto.Equal(theirs.Terms.Message, c.Terms.Message)
}

// startFromAlert gives the first criteria that this system gets for a call what
// it has for the alert: the size limit that binds them, and a version to go by
// should it refuse them.
func (s *session) startFromAlert(c *store.Criteria) {
	theirs, same := s.Reader().alerting(c)
	if theirs == nil {
		return
	}
	if same {
		c.AreaLimit = max(c.AreaLimit, theirs.AreaLimit)
	}
	if accepted := *cmp.Or(theirs.Earlier, theirs); c.Earlier == nil && accepted.Version < c.Version {
		accepted.Origin, c.Earlier = c.Origin, &accepted
	}
}

// Incumbents returns the session whose matches an evaluation starts from, and
// whether they were found by the same criteria. It is the session itself, but for
// a call on an alert that has no matches yet.
func (r Reader) Incumbents(id mcid.Session) (of mcid.Session, sameCriteria bool) {
	d, matches := r.Determination(id), r.Summary(id).Of(r.Self).Matches
	if d.Result.Message != nil && (matches > 0 || d.Shortfall.Matches == 0) {
		return id, true
	}
	if matches > 0 {
		return id, false
	}
	if theirs, same := r.alerting(r.Criteria(id)); theirs != nil {
		return theirs.Session, same && r.Determination(theirs.Session).Result.Message != nil
	}
	return id, false
}
