package adhoc

import (
	"cmp"
	"maps"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// takeParticipants stores, at a partner, who is in the session in every system,
// for its users who may see that (7.17.3.2.6 step 15).
func (t Tx) takeParticipants(from mcid.System, req *federationv1.NotifyParticipantsRequest) error {
	s, err := t.enter(from, req.GetContext(), goesOn)
	if err != nil {
		return err
	}
	if err := s.afford(s.Reader().claimFor(s.row, from, routine), func() error { return s.showParticipants(req) }); err != nil {
		return err
	}
	s.finish()
	return nil
}

func (s partner) showParticipants(req *federationv1.NotifyParticipantsRequest) error {
	changes, u := req.GetChanges(), s.uplink()
	if req.GetRevision() >= u.Listed {
		if err := s.list(changes); err != nil {
			return err
		}
		u.Listed = req.GetRevision()
		s.save(u)
	}
	// A partner that determines has its criteria from the request to do so.
	if terms := changes.GetResultingCriteria(); terms != nil && s.Determination(s.id) == nil &&
		changes.GetCriteriaVersion() > s.Reader().CriteriaVersion(s.id) {
		s.PutCriteria(store.Criteria{Session: s.id, Version: changes.GetCriteriaVersion(), Terms: store.Wrap(terms)})
	}
	return nil
}

func (s partner) list(changes *adhocv1.ParticipantChanges) error {
	if err := s.checkRows("", len(changes.GetJoined())); err != nil {
		return err
	}
	unlisted := map[mcid.ID]bool{}
	if changes.GetReplace() {
		for p := range s.Participants(s.id, "") {
			unlisted[p.User] = p.Listed
		}
	}
	var rejects Rejects
	for _, text := range changes.GetLeft() {
		if user, err := ParseID("left", text); err == nil {
			unlisted[user] = true
		} else {
			rejects.add(text, err)
		}
	}
	for _, m := range changes.GetJoined() {
		alias := m.GetFunctionalAlias()
		user, err := ParseID("joined", m.GetUser())
		if err = cmp.Or(err, optionalID("functional_alias", &alias)); err != nil {
			if rejects.add(m.GetUser(), err); user == "" {
				continue
			}
		}
		delete(unlisted, user)
		p := s.participant(user)
		if p.Listed = true; p.System != s.Self {
			p.Answer.Alias = mcid.ID(alias)
		}
		s.PutParticipant(p)
	}
	for _, user := range slices.Sorted(maps.Keys(unlisted)) {
		if p := s.participant(user); p.Listed {
			p.Listed = false
			s.PutParticipant(p)
		}
	}
	s.complain(s.row.Primary, rejects)
	return nil
}
