package adhoc

import "mcgw.example/mcgw/api/mcid"

// Exchange is a message between the gateway and its MC server in a protocol that the
// procedures do not know.
type Exchange struct {
	// Type and Detail are those of its event.
	Type, Detail string
	Received     bool
	User         mcid.ID
}

// NoteExchanges adds to a session's messages, if it is still known.
func (t Tx) NoteExchanges(id mcid.Session, exchanges []Exchange) {
	row := t.Session(id)
	if row == nil {
		return
	}
	s := t.open(row)
	for _, e := range exchanges {
		from, to, users := s.gateway(), s.server(), []mcid.ID{e.User}
		if e.Received {
			from, to = to, from
		}
		if e.User == "" {
			users = nil
		}
		s.note(eventType{name: e.Type}, from, to, e.Detail, users...)
	}
	s.recordEvents()
}
