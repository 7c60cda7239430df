package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// session is one session as a procedure works on it. Every procedure opens
// one, changes it, and ends with finish.
type session struct {
	Tx
	id mcid.Session
	// row is shared with the store until edit copies it.
	row    *store.Session
	edited bool
	// budget is how many more users this command may fan out to.
	budget int

	// delivered says that the procedure has only noted a delivery. That has no
	// consequences, and is not worth a write to the journal of its own.
	delivered bool

	// actor and asker are who asked for this procedure, and through what.
	actor string
	asker store.Party
	// answersChange says that the verdicts at hand answer a change of criteria.
	answersChange bool
	// events are gathered here, so that a fan-out makes few.
	events []event
	// followed are the changes to an alert that its follower has yet to see.
	followed verdicts
}

func (t Tx) open(row *store.Session) *session {
	return &session{Tx: t, id: row.ID, row: row, budget: piece}
}

// create opens a session that is not stored yet.
func (t Tx) create(primary mcid.System, description *adhocv1.Description) *session {
	s := t.open(&store.Session{
		ID: mcid.Session(description.GetSessionId()), Primary: primary, Description: store.Wrap(description),
		Order: t.NewStamp(), Started: t.Now,
	})
	s.edited = true
	return s
}

// find opens the session that a request names, even if it is released.
func (t Tx) find(id string) (*session, error) {
	row, err := t.reader().Find(id)
	if err != nil {
		return nil, err
	}
	return t.open(row), nil
}

// Find returns the session that a request names, even if it is released.
func (r Reader) Find(text string) (*store.Session, error) {
	id, err := mcid.ParseSession(text)
	if err != nil {
		return nil, invalid("session_id: %v", err)
	}
	if row := r.Session(id); row != nil {
		return row, nil
	}
	return nil, unknownSession(text)
}

// findLive is find for requests to which a released session is unknown.
func (t Tx) findLive(id string) (*session, error) {
	s, err := t.find(id)
	if err == nil && s.released() {
		return nil, s.refuse(refusal.UnknownSession, "session %s has been released (%s)", id, phrase(s.row.ReleaseReason))
	}
	return s, err
}

// finish draws the consequences of what the procedure changed, and stores them.
func (s *session) finish() {
	if s.delivered {
		s.recordEvents()
		s.Lazy()
		return
	}
	if s.primary() && !s.released() {
		s.fill()
		s.concludeSetup()
		s.applyReleasePolicy()
		s.informFollower()
	} else if !s.primary() {
		s.noteEvaluated()
	}
	// A timer that fires early does no harm, so a later one is not worth a write.
	if due := s.nextDue(); due != 0 && (s.row.Due == 0 || due < s.row.Due) {
		s.edit().Due = due
	}
	if s.edited {
		s.PutSession(*s.row)
	}
	s.recordEvents()
}

// edit returns the session's row for changing.
func (s *session) edit() *store.Session {
	if !s.edited {
		s.row, s.edited = new(*s.row), true
	}
	return s.row
}

func (s *session) primary() bool                     { return s.row.Primary == s.Self }
func (s *session) released() bool                    { return s.row.Released != 0 }
func (s *session) description() *adhocv1.Description { return s.row.Description.Message }
func (s *session) service() adhocv1.Service          { return s.description().GetService() }
func (s *session) initiator() mcid.ID                { return mcid.ID(s.description().GetInitiator()) }
func (s *session) total() store.Tally                { return s.Summary(s.id).Total() }
func (s *session) busy() bool                        { return s.Summary(s.id).Work > 0 }

func (s *session) refuse(reason refusal.Reason, format string, args ...any) *refusal.Error {
	return refuse(s.service(), reason, format, args...)
}

// participant returns a copy of a user's row, which is blank if there is none.
func (s *session) participant(user mcid.ID) store.Participant {
	if p := s.Participant(s.id, user); p != nil {
		return *p
	}
	p := store.Participant{Session: s.id, User: user, System: s.SystemOf(user), Since: s.Now}
	if !s.primary() && p.System != s.Self {
		p.System = ""
	}
	return p
}

// leg returns a copy of a system's leg, which is blank if there is none.
func (s *session) leg(system mcid.System) store.Leg {
	if leg := s.Leg(s.id, system); leg != nil {
		return *leg
	}
	return store.Leg{Session: s.id, System: system, Sync: 1}
}

// source returns the session whose criteria find this one's members: the alert
// that it follows, or else itself.
func (s *session) source() *session {
	if s.row.Alert != "" {
		return s.open(s.Session(s.row.Alert))
	}
	return s
}

// awaitsSystems reports whether any system has yet to answer the criteria.
func (s *session) awaitsSystems() bool {
	for leg := range s.Legs(s.source().id) {
		if pending(leg) {
			return true
		}
	}
	return false
}

func pending(leg *store.Leg) bool { return leg.Determines && leg.Answered != leg.Version }

// checkRows refuses more users of a system than a session can keep rows for.
func (s *session) checkRows(system mcid.System, more int) error {
	if s.Summary(s.id).Of(system).Rows+more > maxRows {
		return refusal.New(refusal.LimitExceeded,
			"session %s cannot have to do with more than %d users of one system", s.id, maxRows)
	}
	return nil
}
