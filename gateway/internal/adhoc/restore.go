package adhoc

import (
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Restored catches a session up with a restore. Others have seen what came after
// the backup, so nothing that was under way at its moment can simply go on.
func (t Tx) Restored(id mcid.Session) {
	row := t.Session(id)
	if row == nil || row.Released != 0 {
		return
	}
	s := t.open(row)
	s.note(eventRestored, s.gateway(), s.gateway(), "the state is that of a backup")
	for leg := range s.Legs(id) {
		if leg.System != s.Self {
			s.resync(*leg, "our store was restored")
		}
	}
	if d := s.Determination(id); d != nil && !s.primary() {
		s.determine(d.Version) // The primary would take the backup's verdicts for news.
	}
	// The MC server ignores a request whose generation has since been overtaken.
	for stored := range s.Participants(id, "") {
		switch p := *stored; {
		case p.Pending.Kind == kindLeave:
			p.Pending, p.Answer.Outcome = store.Request{}, max(p.Answer.Outcome, done)
			s.PutParticipant(p) // If the user is still in, the next attachment says so.
		case s.primary() && p.Request.Kind == kindJoin && p.Answer.Outcome == unanswered:
			p.Due = s.Now.Add(s.Policy.PartnerTimeout) // An answer may yet come with the resync.
			s.PutParticipant(p)
		}
	}
	s.finish()
}
