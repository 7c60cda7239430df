package adhoc

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/store"
)

// session is one session as a procedure works on it. Every procedure opens one,
// changes it, and ends with finish. Its own methods are those that every system
// has, whatever its role: they concern its MC server and its evaluator.
type session struct {
	Tx
	role role
	id   mcid.Session
	// row is shared with the store until edit copies it.
	row    *store.Session
	edited bool
	// opened is the store's stamp before the procedure's first change.
	opened store.Stamp
	// events are gathered here, so that a fan-out makes few.
	events []event
	// answered has the systems whose answer to new criteria the procedure has taken.
	answered []mcid.System
}

// primary is a session at the system that started it, which alone decides who
// belongs and makes requests.
type primary struct{ *session }

// partner is a session at a system that was brought into it. It passes the
// primary's requests on to its users, or withholds them, and reports back.
type partner struct{ *session }

// role is what the primary and a partner do differently with the same news from
// their own system.
type role interface {
	// put stores a participant, and draws the consequences for that user.
	put(store.Participant)
	// takeAnswer takes what became of a request.
	takeAnswer(p *store.Participant, r report, from store.Party)
	// takeOwnVerdicts takes the word of this system's evaluator.
	takeOwnVerdicts(Verdicts)
	// withholding returns why this system keeps a user out, given what it last said.
	withholding(*store.Participant) adhocv1.Obstacle
	// mayEvaluate checks criteria against this system's policy and agreements.
	mayEvaluate(*store.Criteria) error
	// modify adds and removes users by hand.
	modify(who asker, add []invitee, remove []removal) (Change, error)
	// releaseUser takes a user out of a session that is over.
	releaseUser(store.Participant)
	// reconsider applies the terms in force to the session's criteria.
	reconsider()
	// restored catches up with a restore.
	restored()
	// tick acts on the timers of a live session, and due says when it next must.
	tick(Uptime)
	due() store.Instant
	// conclude draws the consequences of a procedure for a live session as a whole.
	conclude()
}

func (t Tx) open(row *store.Session) *session {
	s := &session{Tx: t, id: row.ID, row: row, opened: t.Meta().Stamp}
	if s.role = (partner{s}); row.Primary == t.Self {
		s.role = primary{s}
	}
	return s
}

// lead opens a session of which this system is the primary.
func (t Tx) lead(row *store.Session) primary { return t.open(row).role.(primary) }

// assist opens a session in which this system is a partner.
func (t Tx) assist(row *store.Session) partner { return t.open(row).role.(partner) }

// newRow returns the row of a session that is not stored yet.
func (t Tx) newRow(leader mcid.System, description *adhocv1.Description) *store.Session {
	return &store.Session{
		ID: mcid.Session(description.GetSessionId()), Primary: leader, Description: store.Wrap(description),
		Order: t.NewStamp(), Started: t.Now, Screened: t.screening(),
	}
}

// find opens the session that a request names, even if it is released.
func (t Tx) find(id string) (*session, error) {
	row, err := t.Reader().Find(id)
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

// findShared opens one of our sessions for a partner that was brought into it.
// To any other system it does not exist.
func (t Tx) findShared(from mcid.System, id string) (primary, error) {
	row, err := t.Reader().Find(id)
	switch {
	case err != nil:
		return primary{}, err
	case row.Primary != t.Self || t.Leg(row.ID, from) == nil:
		return primary{}, unknownSession(id)
	}
	return t.lead(row), nil
}

// finish draws the consequences of what the procedure changed, and stores them.
func (s *session) finish() {
	if !s.released() {
		s.rescreen()
		s.role.conclude()
	}
	// A timer that fires early does no harm, so a later one is not worth a write.
	if due := s.nextDue(); due != 0 && (s.row.Due == 0 || due < s.row.Due) {
		s.edit().Due = due
	}
	if s.edited {
		s.PutSession(*s.row)
	}
	s.recordEvents()
	if s.isAlert() {
		s.informFollowers()
	}
}

// finishDelivery is finish for a procedure that has only noted a delivery. That
// has no consequences, and is not worth a write to the journal of its own.
func (s *session) finishDelivery() {
	s.recordEvents()
	s.Lazy()
}

// edit returns the session's row for changing.
func (s *session) edit() *store.Session {
	if !s.edited {
		s.row, s.edited = new(*s.row), true
	}
	return s.row
}

func (s *session) released() bool                    { return s.row.Released != 0 }
func (s *session) description() *adhocv1.Description { return s.row.Description.Message }
func (s *session) isAlert() bool                     { return s.description().GetAlert() }
func (s *session) decided() bool                     { return s.description().GetServerDecides() }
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
	if s.row.Primary != s.Self && p.System != s.Self {
		p.System = ""
	}
	return p
}

// usersWhere returns the session's users of whom something holds.
func (s *session) usersWhere(holds func(*store.Participant) bool) (users []mcid.ID) {
	for p := range s.Participants(s.id, "") {
		if holds(p) {
			users = append(users, p.User)
		}
	}
	return users
}

// checkRows refuses more users of a system than a session can keep rows for.
func (s *session) checkRows(system mcid.System, more int) error {
	if s.Summary(s.id).Of(system).Rows+more > maxRows {
		return refusal.New(refusal.LimitExceeded,
			"session %s cannot have to do with more than %d users of one system", s.id, maxRows)
	}
	return nil
}

func (s primary) conclude() {
	if s.endDoubt(); s.decided() {
		s.concludeDecided()
		return
	}
	s.fill()
	s.concludeSetup()
	s.applyReleasePolicy()
}
