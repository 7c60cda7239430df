package adhoc

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// ModifyCriteria replaces a session's criteria, or gives it its first
// (7.17.3.1.6, 7.17.3.2.7), and returns them as policy narrowed them. The terms
// have been normalised.
func (t Tx) ModifyCriteria(id string, actor Actor, terms *adhocv1.Criteria) (*store.Criteria, error) {
	s, who, err := t.command(id, actor, adhocv1.Right_RIGHT_MODIFY_CRITERIA)
	if err != nil {
		return nil, err
	}
	if s.decided() {
		return nil, s.leftToServer("the criteria")
	}
	if actor.Partner != "" {
		if err := s.letsSelect(actor.Partner, s.service(), terms); err != nil {
			return nil, err
		}
	}
	s.noteAsker(eventModifyCriteria, who, "")
	if err := s.afford(claim{s.Self, gradeOf(s.row, upkeep)}, func() error { return s.setCriteria(terms, who) }); err != nil {
		return nil, err
	}
	s.finish()
	return s.Criteria(s.id), nil
}

// setCriteria takes criteria that somebody has given. With criteria of its own,
// a session stops following an alert.
func (s primary) setCriteria(given *adhocv1.Criteria, who asker) error {
	c, err := s.Narrow(given)
	if err != nil {
		return Warn(s.service(), err)
	}
	if asked, err := s.Asked(given, s.service()); err != nil {
		return err
	} else if slices.Contains(asked, s.Self) && !s.decided() {
		if err := s.CanEvaluate(c.Terms.Message); err != nil {
			return Warn(s.service(), err)
		}
	}
	c.Session, c.Version, c.Alert, c.Author = s.id, 1, s.row.Alert, who.name
	if before := s.Criteria(s.id); before != nil {
		c.Version, c.Alert = before.Version+1, before.Alert
	}
	c.Chosen, s.edit().Alert = c.Version, ""
	s.publish(c)
	return nil
}

// publish owes a new version of the criteria to every system that is asked.
// Nobody's membership changes until that system answers.
func (s primary) publish(c store.Criteria) {
	s.edit().Asked = s.Now
	asked := s.asked(&c)
	for _, system := range asked {
		s.startAsking(s.leg(system), &c)
	}
	if !slices.Contains(asked, s.Self) {
		s.PutCriteria(c)
	}
	s.leaveOut(asked, c.Version, c.Chosen == c.Version)
}

// asked returns the systems that are to evaluate the session's criteria. A server
// that decides a session finds its own users by itself.
func (s primary) asked(c *store.Criteria) []mcid.System {
	return slices.DeleteFunc(s.askable(c.Terms.Message, s.service()), func(system mcid.System) bool {
		return s.decided() && (system == s.Self || !s.row.Decided.Finding)
	})
}

// leaveOut ends the determinations and the matches of the systems that are not asked.
func (s primary) leaveOut(asked []mcid.System, version uint64, newCriteria bool) {
	if newCriteria {
		s.catchUp()
	}
	for stored := range s.Legs(s.id) {
		if l := (&leg{*stored}); (l.Determines || l.turnedDown()) && !slices.Contains(asked, l.System) {
			s.catchUp()
			s.stopAsking(l, version, nil)
		}
	}
	for _, tally := range slices.Clone(s.Summary(s.id).Tallies) {
		if !slices.Contains(asked, tally.System) && (newCriteria || tally.Matches > 0) {
			s.scheduleVerdicts(tally.System, Verdicts{Whole: true}, newCriteria)
		}
	}
}

func (s primary) startAsking(l *leg, c *store.Criteria) {
	if l.Shortfall.Limit.Message != nil {
		l.resync() // It would answer against a set of which we lack a part.
		l.Shortfall = store.Shortfall{}
	}
	l.ask(c.Version)
	s.save(l)
	switch detail := versionDetail(c.Version); {
	case l.System == s.Self:
		s.determine(*c)
	case l.stage() == legFetching:
		s.note(eventGetUserList, s.gateway(), gatewayOf(l.System), detail)
	default:
		s.note(eventModifyCriteria, s.gateway(), gatewayOf(l.System), detail)
	}
}

func (s primary) stopAsking(l *leg, version uint64, refused *adhocv1.SystemResult) {
	s.dropPieces(l)
	l.stop(version, refused)
	s.save(l)
	if l.System == s.Self {
		s.DeleteDetermination(s.id)
	} else {
		s.note(eventModifyCriteria, s.gateway(), gatewayOf(l.System), "stop determining")
	}
}

// mayEvaluate checks criteria that come from another system's alert. Those of a
// request have been narrowed already, and the call keeps those that it has accepted.
func (s primary) mayEvaluate(c *store.Criteria) error {
	if c.Origin == store.OriginRequest {
		return nil
	}
	if d := s.Determination(s.id); d == nil || d.Accepted != c.Version {
		if err := s.letsSelect(s.SystemOf(s.row.Raiser), s.service(), c.Terms.Message); err != nil {
			return err
		}
	}
	_, err := s.ScopeOfForeign(c)
	return Warn(s.service(), err)
}

func (s primary) takeOwnVerdicts(v Verdicts) { s.takeVerdicts(s.Self, v) }

// takeVerdicts takes any system's verdicts.
func (s primary) takeVerdicts(system mcid.System, v Verdicts) {
	if system != s.Self {
		v = s.rationForeign(system, v)
	}
	newCriteria := false
	if v.Result != nil {
		l, chosen := s.leg(system), s.Criteria(s.id).Chosen
		before := l.Accepted
		l.answered(v.Result)
		s.save(l)
		if newCriteria = before < chosen && l.Accepted >= chosen; newCriteria {
			s.answered = append(s.answered, system)
		}
	}
	s.scheduleVerdicts(system, v, newCriteria)
}

// CriteriaVersion returns the version of a session's criteria, or 0.
func (r Reader) CriteriaVersion(id mcid.Session) uint64 {
	if c := r.Criteria(id); c != nil {
		return c.Version
	}
	return 0
}
