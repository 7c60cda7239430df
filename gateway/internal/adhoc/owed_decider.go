package adhoc

import (
	"cmp"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// An MC server that decides a session is told who matches, and what has become of its
// legs. Both say how things stand, so they need no answer and are safe to repeat.

// ResumeMatches has a cursor start from the matches that the server knows already.
func (c *Cursor) ResumeMatches(revision uint64) { c.matches = store.Stamp(revision) }

// ServerDecides reports whether our own MC server decides a session.
func (r Reader) ServerDecides(row *store.Session) bool {
	return row.Primary == r.Self && row.Description.Message.GetServerDecides()
}

// decidedDelivery returns what such a server is owed, or nil, and moves the cursor past it.
func (r Reader) decidedDelivery(row *store.Session, c *Cursor) *localv1.Delivery {
	if !r.ServerDecides(row) || c.ended || row.Retired && c.legs == 0 {
		return nil
	}
	d := NewDelivery(row)
	if d.Matches = r.matches(row, c); d.Matches != nil {
		d.Description = row.Description.Message
	}
	if r.Summary(row.ID).Total().Changed.Invitation > c.legs {
		for p := range r.ChangedSince(row.ID, c.legs) {
			if p.Changed.Invitation <= c.legs || p.System == r.Self {
				continue
			}
			if outcome := r.legOutcome(row, p); outcome.GetObstacle() != underWay {
				d.Legs = append(d.Legs, outcome)
			}
		}
	}
	if c.legs, c.ended = r.Meta().Stamp, row.Released != 0; d.Matches == nil && d.Legs == nil && !c.ended {
		return nil
	}
	return d
}

// announced reports whether the server is told that a user matches. An operator's
// removal hides the user, or the server would invite the user again.
func announced(p *store.Participant) bool { return p.Match && p.Mark != markManuallyRemoved }

func (r Reader) matches(row *store.Session, c *Cursor) *localv1.Matches {
	if row.Released != 0 || !row.Decided.Finding || row.Decided.Found == 0 {
		return nil
	}
	terms, since := r.Criteria(row.ID), c.matches
	c.matches = r.Meta().Stamp
	m := &localv1.Matches{CriteriaVersion: terms.Version, Whole: row.Decided.Found > since, Revision: uint64(c.matches)}
	if m.Whole {
		m.CriteriaText, m.Results, since = cmp.Or(terms.Given.Message, terms.Terms.Message).GetText(), r.Results(row.ID), 0
	}
	for p := range r.ChangedSince(row.ID, since) {
		overdue := p.Invitation != nil && p.Invitation.Overdue && p.Changed.Invitation > since
		switch {
		case announced(p) && (p.Changed.Match > since || overdue):
			m.Add = append(m.Add, string(p.User))
		case !p.Match && p.Changed.Match > since && !m.Whole:
			m.Remove = append(m.Remove, string(p.User))
		}
	}
	if !m.Whole && len(m.Add)+len(m.Remove) == 0 {
		return nil
	}
	return m
}

// legOutcome says what has become of a user's last leg.
func (r Reader) legOutcome(row *store.Session, p *store.Participant) *localv1.LegOutcome {
	i := p.Invitation
	o := &localv1.LegOutcome{LegId: i.Leg, User: string(p.User), Outcome: i.End, Obstacle: i.Obstacle}
	switch {
	case i.Open() && p.Joined():
		o.Outcome, o.SdpAnswer, o.FunctionalAlias = accepted, p.Answer.SDP, string(p.Answer.Alias)
		return o
	case i.Open():
		o.Obstacle = r.delay(p)
	case i.End == declined:
		o.Obstacle = adhocv1.Obstacle_OBSTACLE_DECLINED
	case i.End == left:
		o.Obstacle = adhocv1.Obstacle_OBSTACLE_LEFT
	}
	said := i.Cause.Message
	o.Cause = &adhocv1.Cause{Text: r.explain(row, p, o.Obstacle), Status: said.GetStatus(), Warning: said.GetWarning()}
	if i.End == lost {
		o.Cause.Text = withCause("system "+string(p.System)+" has lost the user", said)
	}
	o.Cause.Text = cmp.Or(o.Cause.Text, said.GetText())
	return o
}

// HeldLeg returns what to tell an attaching server of a leg that it has. If the gateway
// has it too, that is nil: the session's own delivery tells.
func (r Reader) HeldLeg(group, user mcid.ID, leg string) *localv1.LegOutcome {
	if row := r.OfGroup(group, false); row != nil {
		if p := r.Participant(row.ID, user); p != nil && p.Invitation != nil && p.Invitation.Leg == leg {
			return nil
		}
	}
	return &localv1.LegOutcome{LegId: leg, User: string(user), Outcome: done, Cause: &adhocv1.Cause{Text: "the gateway no longer has this leg"}}
}
