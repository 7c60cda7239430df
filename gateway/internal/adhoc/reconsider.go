package adhoc

import (
	"slices"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Reconsider applies the terms and profiles in force to a session: its timers,
// limit and release policy, its agreements, and who may view it. If criteria
// have come to mean something else, they are evaluated again.
func (t Tx) Reconsider(id mcid.Session, newMeaning bool) {
	row := t.Session(id)
	if row == nil {
		return
	}
	s := t.open(row)
	if terms := s.Criteria(id); terms != nil && !s.released() {
		if s.primary() {
			s.reconsiderLegs(terms)
		} else if s.mayDetermine(terms.Terms.Message) != nil {
			// The next heartbeats show the primary this. It asks again, and is told why not.
			s.DeleteDetermination(id)
		}
	}
	if d := s.Determination(id); d != nil && newMeaning {
		again := *d
		again.Token = s.NewStamp()
		s.PutDetermination(again)
	}
	if !s.released() {
		for p := range s.Participants(id, "") {
			s.reconsiderViewer(p)
		}
	}
	s.finish()
}

// reconsiderLegs asks the systems that the agreements now allow, also those that
// have refused, and stops asking the others.
func (s *session) reconsiderLegs(c *store.Criteria) {
	asked := s.askable(c.Terms.Message, s.service())
	for stored := range s.Legs(s.id) {
		if leg := *stored; leg.Determines && !slices.Contains(asked, leg.System) {
			leg.Sent = 0
			s.stopAsking(leg, c.Version, nil)
			s.scheduleVerdicts(leg.System, Verdicts{Whole: true}, false)
		}
	}
	for _, system := range asked {
		if leg := s.leg(system); !leg.Determines {
			leg.Sent, leg.Answered = 0, 0
			s.startAsking(leg, c.Version)
		}
	}
}

// ViewerChanged takes up a change to a user's right to view participants.
func (t Tx) ViewerChanged(id mcid.Session, user mcid.ID) {
	if p := t.Participant(id, user); p != nil {
		t.open(t.Session(id)).reconsiderViewer(p)
	}
}

func (s *session) reconsiderViewer(stored *store.Participant) {
	if stored.System == s.Self && stored.Answer.Outcome == accepted && stored.Answer.Viewer != s.mayView(stored.User) {
		p := *stored
		p.Answer.Viewer = !p.Answer.Viewer
		s.PutParticipant(p)
	}
}
