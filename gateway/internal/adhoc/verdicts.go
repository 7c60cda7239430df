package adhoc

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Verdicts are a system's word on who among its users matches.
type Verdicts struct {
	// Whole says that Add is the entire set of matches.
	Whole       bool
	Add, Remove []mcid.ID
	// Result is set when the verdicts complete an answer to the criteria.
	Result *adhocv1.SystemResult
}

// scheduleVerdicts turns verdicts into work, ended matches first.
func (s *session) scheduleVerdicts(system mcid.System, v Verdicts, newCriteria bool) {
	if v.Whole || newCriteria {
		s.catchUp()
		v = s.difference(system, v, newCriteria)
	}
	s.schedule(store.Work{Task: store.TaskUnmatch, System: system, NewCriteria: newCriteria}, v.Remove)
	s.schedule(store.Work{Task: store.TaskMatch, System: system, NewCriteria: newCriteria}, v.Add)
}

// difference returns the verdicts that an answer amounts to: one for each user
// whose match changes, or whose line 4 lapses. Those who stay are not touched.
func (s *session) difference(system mcid.System, v Verdicts, newCriteria bool) Verdicts {
	var answer verdicts
	answer.setAll(v.Remove, false)
	answer.setAll(v.Add, true)
	for p := range s.Participants(s.id, "") {
		match, named := answer.match[p.User]
		if !named {
			match = p.Match && !v.Whole
		}
		if p.System == system && (match != p.Match || newCriteria && onLine4(p.Mark)) {
			answer.set(p.User, match)
		} else {
			delete(answer.match, p.User)
		}
	}
	return answer.split()
}

func (s *session) takeVerdict(p store.Participant, match, newCriteria bool) {
	if !match && !p.Match && !onLine4(p.Mark) {
		return // Nothing changes, and a stranger gets no row.
	}
	if p.Position.Message = nil; s.config.History.Positions && p.System == s.Self {
		p.Position.Message = s.Users.Position(p.User)
	}
	recordVerdict(&p, match, newCriteria)
	if newCriteria && !match && p.Live() && p.Mark == 0 && s.mayBeShrunkOut(p.System) {
		recordMark(&p, markAdded, "the size limit of "+string(s.Self), s.Now)
	}
	s.role.put(p)
}

// mayBeShrunkOut reports whether a system's "no match" may only mean that we have
// shrunk the area, as its gateway is too old to know what was asked for.
func (s *session) mayBeShrunkOut(system mcid.System) bool {
	c := s.Criteria(s.id)
	return s.Reader().dated(system) && AskedCircles(c) != nil && slices.Contains(s.askable(c.Terms.Message, s.service()), system)
}

// verdicts holds the latest verdict on each user, in the order of the first.
type verdicts struct {
	match map[mcid.ID]bool
	order []mcid.ID
}

func (v *verdicts) set(user mcid.ID, match bool) {
	if v.match == nil {
		v.match = map[mcid.ID]bool{}
	}
	if _, seen := v.match[user]; !seen {
		v.order = append(v.order, user)
	}
	v.match[user] = match
}

func (v *verdicts) setAll(users []mcid.ID, match bool) {
	for _, user := range users {
		v.set(user, match)
	}
}

func (v *verdicts) split() (out Verdicts) {
	for _, user := range v.order {
		if match, kept := v.match[user]; match {
			out.Add = append(out.Add, user)
		} else if kept {
			out.Remove = append(out.Remove, user)
		}
	}
	return out
}
