package adhoc

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/store"
)

// ModifyCriteria replaces a session's criteria, or gives it its first
// (7.17.3.1.6, 7.17.3.2.7), and returns them as policy narrowed them. The terms
// have been normalised.
func (t Tx) ModifyCriteria(id string, actor Actor, terms *adhocv1.Criteria) (*store.Criteria, error) {
	s, err := t.findLive(id)
	if err != nil {
		return nil, err
	}
	if err := s.mayModify(actor, adhocv1.Right_RIGHT_MODIFY_CRITERIA); err != nil {
		return nil, err
	}
	s.note(eventModifyCriteria, s.asker, s.gateway(), "")
	if err := s.setCriteria(terms); err != nil {
		return nil, err
	}
	if s.row.Alert != "" { // With criteria of its own a session stops following. An alert keeps its follower.
		s.unfollow()
	}
	s.finish()
	return s.Criteria(s.id), nil
}

// setCriteria makes a new version of the criteria, and owes it to every system
// that is asked. Nobody's membership changes until that system answers.
func (s *session) setCriteria(terms *adhocv1.Criteria) error {
	terms, _, err := criteria.Narrow(terms, s.Policy)
	if err != nil {
		return Warn(s.service(), err)
	}
	asked, err := s.Asked(terms, s.service())
	if err != nil {
		return err
	}
	version := s.reader().CriteriaVersion(s.id) + 1
	s.PutCriteria(store.Criteria{Session: s.id, Version: version, Terms: store.Wrap(terms)})

	s.edit().Asked = s.Now

	s.catchUp()
	for _, tally := range slices.Clone(s.Summary(s.id).Tallies) {
		if !slices.Contains(asked, tally.System) {
			s.scheduleVerdicts(tally.System, Verdicts{Whole: true}, true)
		}
	}
	for leg := range s.Legs(s.id) {
		if leg.Determines && !slices.Contains(asked, leg.System) {
			s.stopAsking(*leg, version, nil)
		}
	}
	for _, system := range asked {
		s.startAsking(s.leg(system), version)
	}
	return nil
}

// startAsking owes a system a version of the criteria.
func (s *session) startAsking(leg store.Leg, version uint64) {
	leg.Determines, leg.Version, leg.Result = true, version, store.Proto[*adhocv1.SystemResult]{}
	s.PutLeg(leg)
	switch detail := versionDetail(version); {
	case leg.System == s.Self:
		s.determine(version)
	case leg.Fetched:
		s.note(eventModifyCriteria, s.gateway(), gatewayOf(leg.System), detail)
	default:
		s.note(eventGetUserList, s.gateway(), gatewayOf(leg.System), detail)
	}
}

// stopAsking ends a system's determination, because the criteria leave it out
// or because it refused them.
func (s *session) stopAsking(leg store.Leg, version uint64, result *adhocv1.SystemResult) {
	s.dropPieces(&leg)
	leg.Determines, leg.Fetched, leg.Version, leg.Result = false, false, version, store.Wrap(result)
	s.PutLeg(leg)
	if leg.System == s.Self {
		s.DeleteDetermination(s.id)
	} else {
		s.note(eventModifyCriteria, s.gateway(), gatewayOf(leg.System), "stop determining")
	}
}

// determine has this system's evaluator take up a version of the criteria.
func (s *session) determine(version uint64) {
	s.PutDetermination(store.Determination{Session: s.id, Version: version, Token: s.NewStamp()})
}

// CriteriaVersion returns the version of a session's criteria, or 0.
func (r Reader) CriteriaVersion(id mcid.Session) uint64 {
	if c := r.Criteria(id); c != nil {
		return c.Version
	}
	return 0
}

// Results returns, at the primary, how each system has dealt with the criteria.
func (r Reader) Results(id mcid.Session) (results []*adhocv1.SystemResult) {
	version := r.CriteriaVersion(id)
	for leg := range r.Legs(id) {
		if result := r.Result(leg); result != nil && leg.Version == version {
			results = append(results, result)
		}
	}
	return results
}

// Result returns how one system has dealt with the criteria or the session, or
// nil if there is nothing to say.
func (r Reader) Result(leg *store.Leg) *adhocv1.SystemResult {
	stored := leg.Result.Message
	if !leg.Determines && stored.GetRefusal() == nil {
		return nil
	}
	return &adhocv1.SystemResult{
		System:           string(leg.System),
		Pending:          pending(leg),
		Refusal:          stored.GetRefusal(),
		MatchCount:       int32(r.Summary(leg.Session).Of(leg.System).Matches),
		UnknownLabels:    stored.GetUnknownLabels(),
		NarrowedCriteria: stored.GetNarrowedCriteria(),
	}
}
