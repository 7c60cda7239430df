package store

import (
	"cmp"
	"iter"
	"slices"

	"github.com/hashicorp/go-memdb"

	"mcgw.example/mcgw/api/mcid"
)

// View reads the store as of one commit, or as a command sees it. The rows it
// returns are shared and must not be changed: copy one, and put the copy.
type View struct {
	committed *memdb.Txn
	meta      Meta
	// events is the weight of those that all sessions keep.
	events   int
	accounts []account
	// unlinked holds, during a load, the criteria that wait for their polygons.
	unlinked map[key]*Criteria
	// next is closed at the following commit.
	next chan struct{}
	// txn is set within a command, whose own writes then show.
	txn *Txn
}

// Meta returns the store's row about itself.
func (v *View) Meta() Meta { return v.meta }

// Superseded is closed when there is a newer view.
func (v *View) Superseded() <-chan struct{} { return v.next }

func (v *View) get[R row](k key) R {
	var found any
	if w := v.txn.lookup(k); w != nil {
		found = w.row
	} else {
		found = must(v.committed.First(k.table.name(), byID, k.bytes()))
	}
	r, _ := found.(R)
	return r
}

// scan yields a table's rows in the order of an index, from a key on, for as
// long as they are within bounds.
func (v *View) scan[R row](t table, index string, from []byte, within func(R) bool) iter.Seq[R] {
	return func(yield func(R) bool) {
		source := v.committed
		if v.txn != nil {
			source = v.txn.flush(t)
		}
		rows := must(source.LowerBound(t.name(), index, from))
		for r := rows.Next(); r != nil && (within == nil || within(r.(R))) && yield(r.(R)); {
			r = rows.Next()
		}
	}
}

// scanSession yields one session's rows of a table, in the order of their names.
func (v *View) scanSession[R row](t table, id mcid.Session, from string) iter.Seq[R] {
	start := append(terminated([]byte{byte(t)}, id), from...)
	return v.scan(t, byID, start, func(r R) bool { return r.key().session == id })
}

func first[R any](rows iter.Seq[*R]) *R {
	for r := range rows {
		return r
	}
	return nil
}

// Session returns a session, or nil. So do the other methods that give one row.
func (v *View) Session(id mcid.Session) *Session { return v.get[*Session](key{sessions, id, ""}) }

// Sessions yields all sessions, oldest first.
func (v *View) Sessions() iter.Seq[*Session] { return v.scan[*Session](sessions, byOrder, nil, nil) }

// LiveSessions yields a primary's sessions that are not released.
func (v *View) LiveSessions(primary mcid.System) iter.Seq[*Session] {
	return v.scan(sessions, byPrimary, terminated(nil, primary), func(s *Session) bool { return s.Primary == primary })
}

// Group yields the live sessions that have a group ID, oldest first: at most an
// alert and a session, since any further session is given another ID.
func (v *View) Group(id mcid.ID) iter.Seq[*Session] {
	return v.scan(sessions, byGroup, terminated(nil, id), func(s *Session) bool {
		return s.Description.Message.GetGroupId() == string(id)
	})
}

// Followers yields the sessions that follow an alert, oldest first.
func (v *View) Followers(alert mcid.Session) iter.Seq[*Session] {
	return v.scan(sessions, byAlert, stampKey(alert, 1), func(s *Session) bool { return s.Alert == alert })
}

// Requested returns the session that a user started under a request ID.
func (v *View) Requested(initiator mcid.ID, requestID string) *Session {
	return first(v.scan(sessions, byRequest, terminated(terminated(nil, initiator), requestID), func(s *Session) bool {
		return s.RequestID == requestID && s.Description.Message.GetInitiator() == string(initiator)
	}))
}

// DueSessions yields the sessions that have a timer, soonest first.
func (v *View) DueSessions() iter.Seq[*Session] { return v.scan[*Session](sessions, byDue, nil, nil) }

// Summary returns what the store has worked out about a session. It is never
// nil, and within a command it is good only until the next write.
func (v *View) Summary(id mcid.Session) *Summary {
	if s := v.get[*Summary](key{summaries, id, ""}); s != nil {
		return s
	}
	return &Summary{session: id}
}

// Participant returns one user's row in a session.
func (v *View) Participant(id mcid.Session, user mcid.ID) *Participant {
	return v.get[*Participant](key{participants, id, string(user)})
}

// Participants yields a session's participants in the order of their IDs,
// starting at the given one.
func (v *View) Participants(id mcid.Session, from mcid.ID) iter.Seq[*Participant] {
	return v.scanSession[*Participant](participants, id, string(from))
}

// Waiting yields a session's waiting line, in order of arrival.
func (v *View) Waiting(id mcid.Session) iter.Seq[*Participant] {
	var line []*Participant
	for _, tally := range v.Summary(id).Tallies {
		line = slices.AppendSeq(line, v.WaitingIn(id, tally.System))
	}
	slices.SortFunc(line, func(a, b *Participant) int { return cmp.Compare(a.Queued, b.Queued) })
	return slices.Values(line)
}

// WaitingIn yields one system's part of the waiting line, in order of arrival.
func (v *View) WaitingIn(id mcid.Session, system mcid.System) iter.Seq[*Participant] {
	return v.scan(participants, byTurn, turnKey(id, system, inLine), func(p *Participant) bool {
		return p.Session == id && p.System == system && p.Queued != 0
	})
}

// SilentIn yields one system's silent users, in the order in which they fell silent.
func (v *View) SilentIn(id mcid.Session, system mcid.System) iter.Seq[*Participant] {
	return v.scan(participants, byTurn, turnKey(id, system, toYield), func(p *Participant) bool {
		return p.Session == id && p.System == system && p.Queued == 0
	})
}

// DueParticipants yields the participants that have a timer, soonest first.
func (v *View) DueParticipants() iter.Seq[*Participant] {
	return v.scan[*Participant](participants, byDue, nil, nil)
}

// Criteria returns a session's criteria.
func (v *View) Criteria(id mcid.Session) *Criteria { return v.get[*Criteria](key{criteria, id, ""}) }

// Determination returns this system's determination for a session.
func (v *View) Determination(id mcid.Session) *Determination {
	return v.get[*Determination](key{determinations, id, ""})
}

// Shortfalls yields each session and system that has a [Shortfall]. The system
// is "" for this one's determination.
func (v *View) Shortfalls() iter.Seq2[mcid.Session, mcid.System] {
	return func(yield func(mcid.Session, mcid.System) bool) {
		for _, t := range []table{determinations, legs} {
			for r := range v.scan[row](t, byShortfall, nil, nil) {
				if k := r.key(); !yield(k.session, mcid.System(k.name)) {
					return
				}
			}
		}
	}
}

// Leg returns one system's leg of a session.
func (v *View) Leg(id mcid.Session, system mcid.System) *Leg {
	return v.get[*Leg](key{legs, id, string(system)})
}

// Legs yields a session's legs in the order of their systems' IDs.
func (v *View) Legs(id mcid.Session) iter.Seq[*Leg] { return v.scanSession[*Leg](legs, id, "") }

// Pieces yields the notifications that a session holds back, oldest first.
func (v *View) Pieces(id mcid.Session) iter.Seq[*Piece] {
	return v.scanSession[*Piece](pieces, id, "")
}

// Uplink returns a partner's uplink for a session.
func (v *View) Uplink(id mcid.Session) *Uplink { return v.get[*Uplink](key{uplinks, id, ""}) }

// Work yields a session's pieces of work, oldest first.
func (v *View) Work(id mcid.Session) iter.Seq[*Work] { return v.scanSession[*Work](work, id, "") }

// Busy yields the sessions that have work.
func (v *View) Busy() iter.Seq[mcid.Session] {
	return func(yield func(mcid.Session) bool) {
		for w := first(v.scan[*Work](work, byID, nil, nil)); w != nil && yield(w.Session); {
			past := append(append([]byte{byte(work)}, w.Session...), 1)
			w = first(v.scan[*Work](work, byID, past, nil))
		}
	}
}

// Peer returns what was last heard from a system.
func (v *View) Peer(system mcid.System) *Peer { return v.get[*Peer](key{peers, "", string(system)}) }

// Outage returns a system's outage, if it has one.
func (v *View) Outage(system mcid.System) *Outage {
	return v.get[*Outage](key{outages, "", string(system)})
}

// Outages yields all outages.
func (v *View) Outages() iter.Seq[*Outage] { return v.scan[*Outage](outages, byID, nil, nil) }

// Memo returns a memo.
func (v *View) Memo(name string) *Memo { return v.get[*Memo](key{memos, "", name}) }

// Memos yields all memos, in the order of their names.
func (v *View) Memos() iter.Seq[*Memo] { return v.scan[*Memo](memos, byID, nil, nil) }
