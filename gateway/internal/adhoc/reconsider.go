package adhoc

import (
	"slices"

	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// Reconsider applies the terms in force to a session: its timers, limits and
// release policy, its agreements, and its users' default rights.
func (t Tx) Reconsider(id mcid.Session) {
	if row := t.Session(id); row != nil {
		s := t.open(row)
		if !s.released() {
			s.role.reconsider()
		}
		s.finish()
	}
}

// Review draws the consequences for a session of a change outside it, such as a
// link that has gone down.
func (t Tx) Review(id mcid.Session) {
	if row := t.Session(id); row != nil {
		t.open(row).finish()
	}
}

// Reevaluate has a session's criteria evaluated again, because they have come
// to mean something else.
func (t Tx) Reevaluate(id mcid.Session) {
	if d := t.Determination(id); d != nil {
		again := *d
		again.Token = t.NewStamp()
		t.PutDetermination(again)
	}
}

// reconsider judges the criteria of this system's determination anew.
func (s *session) reconsider() {
	if s.Determination(s.id) != nil {
		s.determine(*s.Criteria(s.id))
	}
}

func (s primary) reconsider() {
	if c := s.Criteria(s.id); c != nil && c.Origin != store.OriginOwnAlert {
		s.renarrow(*c)
		s.session.reconsider()
		c = s.Criteria(s.id)
		asked := s.asked(c)
		s.leaveOut(asked, c.Version, false)
		for _, system := range asked {
			if l := s.leg(system); !l.Determines {
				s.startAsking(l, c)
			}
		}
	}
	for _, l := range s.partnerLegs() {
		s.askAgain(l)
	}
}

// renarrow applies the policy in force to what was asked for. If something else
// results, that is a new version for every system.
func (s primary) renarrow(c store.Criteria) {
	if c.Origin != store.OriginRequest {
		return
	}
	switch again, err := s.narrowAgain(c); {
	case err != nil:
		s.note(eventRefusal, s.gateway(), s.gateway(), "the criteria stay as they are, although "+err.Error())
	case !proto.Equal(again.Terms.Message, c.Terms.Message):
		again.Version, again.Author = again.Version+1, "the policy of system "+string(s.Self)
		s.note(eventModifyCriteria, s.gateway(), s.gateway(), "policy has changed: "+versionDetail(again.Version))
		s.publish(again)
	case again.AreaLimit != c.AreaLimit:
		s.PutCriteria(again)
	}
}

// askAgain asks a partner for the criteria and the users that it has refused,
// because one of the two configs has changed.
func (s primary) askAgain(l *leg) {
	if c := s.Criteria(s.id); l.turnedDown() && slices.Contains(s.asked(c), l.System) {
		s.startAsking(l, c)
	}
	if s.Summary(s.id).Of(l.System).Withheld > 0 {
		s.schedule(store.Work{Task: store.TaskRetry}, s.usersWhere(func(p *store.Participant) bool {
			return p.System == l.System && worthRetrying(p)
		}))
	}
}

// worthRetrying reports whether a user's system may have changed its mind without saying so.
func worthRetrying(p *store.Participant) bool {
	return p.Withheld == systemRefuses || p.Withheld == barredUnexplained
}
