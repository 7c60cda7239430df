package adhoc

import (
	"slices"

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
	// The MC server ignores a request whose generation has since been overtaken.
	for stored := range s.Participants(id, "") {
		if p := *stored; p.Pending.Kind == kindLeave {
			p.Pending, p.Answer.Outcome = store.Request{}, max(p.Answer.Outcome, done)
			p.Listed = p.Listed && row.Primary != s.Self
			s.PutParticipant(p) // If the user is still in, the next attachment says so.
		}
	}
	s.role.restored()
	s.finish()
}

func (s primary) restored() {
	for _, l := range s.partnerLegs() {
		s.resync(l, "our store was restored")
	}
	s.edit().Doubted = s.Now.Add(s.Policy.PartnerTimeout)
	for stored := range s.Participants(s.id, "") {
		if p := *stored; StateOf(&p) == stateAsked && !s.decided() {
			p.Due = s.row.Doubted.Add(s.Policy.PartnerTimeout) // An answer may yet come with the resync.
			s.PutParticipant(p)
		}
	}
}

// endDoubt lets a restored session ring users again, once every partner has had
// the chance to say that it saw the session released.
func (s primary) endDoubt() {
	if s.row.Doubted == 0 {
		return
	}
	if s.Now >= s.row.Doubted || !slices.ContainsFunc(s.partnerLegs(), (*leg).unheard) {
		s.edit().Doubted = 0
	}
}

// restored evaluates anew, as the primary would take the backup's verdicts for news.
// The backup's invitations may have been answered since, so they wait for the primary's word.
func (s partner) restored() {
	if s.Summary(s.id).Of(s.Self).Pending > 0 {
		s.edit().Doubted = s.Now.Add(s.Policy.PartnerTimeout)
	}
	if s.Determination(s.id) != nil {
		s.DeleteDetermination(s.id)
		s.determine(*s.Criteria(s.id))
	}
}
