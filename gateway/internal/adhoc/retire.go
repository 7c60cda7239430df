package adhoc

import (
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// A released session is retired: each of its rows is deleted as soon as it owes
// nothing, and the history answers for it. So a dead link or a silent server keeps
// only the rows that wait for it. What is left in the end is a marker, by which
// late messages are known: the session's own row, and its legs or its uplink.

// markerBytes bounds what a marker keeps of any one thing that another system has sent.
const markerBytes = 512

// Spent is a piece of what a released session no longer needs, as of one commit.
type Spent struct {
	Session mcid.Session
	rows    []*store.Participant
	through store.Stamp
}

// Large reports whether the piece is worth a command of its own.
func (s Spent) Large() bool { return len(s.rows) > piece/16 }

// Spent returns, in pieces, what a session no longer needs. If later is set, time
// alone will add to that.
func (r Reader) Spent(id mcid.Session, now store.Instant) (pieces []Spent, later bool) {
	row, summary := r.Session(id), r.Summary(id)
	if row == nil || row.Released == 0 || summary.Work > 0 {
		return nil, false
	}
	// The session response lists users, but is not waited for for ever.
	if row.Setup >= store.SetupEstablished && !row.Responded && now < row.Released.Add(retryWindow) {
		return nil, true
	}
	var rows []*store.Participant
	for p := range r.Participants(id, "") {
		if r.spent(row, p) {
			rows = append(rows, p)
		}
	}
	for some := range slices.Chunk(rows, piece) {
		pieces = append(pieces, Spent{id, some, r.Meta().Stamp})
	}
	bulky, retriable := r.bulky(row), retriable(row, now)
	if pieces == nil && (!row.Retired || len(summary.Events) > 0 || bulky && !retriable) {
		pieces = append(pieces, Spent{id, nil, r.Meta().Stamp})
	}
	return pieces, bulky && retriable
}

func (r Reader) spent(row *store.Session, p *store.Participant) bool {
	switch {
	case row.Primary == r.Self:
		return StateOf(p) == stateOut
	case lapsed(row.ReleaseReason): // It may start over, from its marks, its generations and what viewers were told.
		return p.Request.Kind == 0 && p.Mark == 0 && p.Changed.Listed == 0
	}
	unreported := p.Changed.Answer > r.Uplink(row.ID).Answers && !r.Uplink(row.ID).Closed
	return !p.Live() && p.Pending.Kind == 0 && !unreported
}

// retriable reports whether a retry of the set-up may yet ask for the same reply.
func retriable(row *store.Session, now store.Instant) bool {
	return row.RequestID != "" && now < row.Started.Add(retryWindow)
}

// bulky reports whether a session still has what only the reply to a set-up would need.
func (r Reader) bulky(row *store.Session) bool {
	c := r.Criteria(row.ID)
	return !lapsed(row.ReleaseReason) && (row.Refused != nil || c != nil && !proto.Equal(c.Terms.Message, outline(c)))
}

// outline is all that a marker keeps of its criteria.
func outline(c *store.Criteria) *adhocv1.Criteria {
	if c.Origin != store.OriginForeignAlert {
		return &adhocv1.Criteria{}
	}
	return &adhocv1.Criteria{Systems: c.Terms.Message.GetSystems()}
}

// Retire deletes what [Reader.Spent] has found, unless it has changed since: a
// change and a deletion in one commit would leave the change off the record.
func (t Tx) Retire(spent Spent) {
	row := t.Session(spent.Session)
	if row == nil || row.Released == 0 {
		return
	}
	s := t.open(row)
	if !row.Retired {
		s.shrink()
	}
	s.edit().Retired, s.row.Shed = true, slices.Clone(row.Shed)
	for _, p := range spent.rows {
		if t.Participant(s.id, p.User) == p && t.Reader().spent(row, p) {
			s.shed(p)
		}
	}
	t.DropEvents(s.id, spent.through)
	if t.Reader().bulky(row) && !retriable(row, t.Now) {
		if s.row.Refused = nil; t.Criteria(s.id) != nil {
			c := t.Criteria(s.id)
			t.PutCriteria(store.Criteria{Session: s.id, Version: c.Version, Chosen: c.Chosen, Origin: c.Origin, Terms: store.Wrap(outline(c))})
		}
	}
	t.PutSession(*s.row)
}

func (s *session) shed(p *store.Participant) {
	s.DeleteParticipant(p)
	i := slices.IndexFunc(s.row.Shed, func(shed store.Shed) bool { return shed.System == p.System })
	if i < 0 {
		i, s.row.Shed = len(s.row.Shed), append(s.row.Shed, store.Shed{System: p.System})
	}
	if p.Match {
		s.row.Shed[i].Matches++
	}
	if p.Withheld != 0 && p.Withheld != systemFull {
		s.row.Shed[i].Withheld++
	}
}

// shrink cuts down what others have made large in the rows that a marker keeps.
func (s *session) shrink() {
	if d := s.description(); len(d.GetSdpOffer()) > markerBytes || len(d.GetBodies()) > 0 || len(d.ProtoReflect().GetUnknown()) > 0 {
		d = proto.CloneOf(d)
		d.SdpOffer, d.Bodies = "", nil
		d.ProtoReflect().SetUnknown(nil)
		s.edit().Description.Message = d
	}
	if u := s.Uplink(s.id); u != nil && u.Domains != nil {
		small := *u
		small.Domains = nil
		s.PutUplink(small)
	}
	for l := range s.Legs(s.id) {
		if result := l.Result.Message; proto.Size(result) > markerBytes {
			small := *l
			small.Result.Message = &adhocv1.SystemResult{Refusal: shortened(result.GetRefusal()), AcceptedVersion: result.GetAcceptedVersion()}
			s.PutLeg(small)
		}
	}
}

// gone reports whether a user's row may have been deleted, because it owed nothing.
func (s *session) gone(user mcid.ID) bool { return s.row.Retired && s.Participant(s.id, user) == nil }

// Tally returns one system's tally, with the rows that a retired session has shed.
func (r Reader) Tally(row *store.Session, system mcid.System) store.Tally {
	tally := r.Summary(row.ID).Of(system)
	for _, shed := range row.Shed {
		if shed.System == system {
			tally.Matches, tally.Withheld = tally.Matches+shed.Matches, tally.Withheld+shed.Withheld
		}
	}
	return tally
}
