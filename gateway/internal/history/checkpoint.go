package history

import (
	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// checkpoint stores a gap that began after a position, and the whole state at its
// end. This is also how the sessions of an older journal come into the history.
func (s *statements) checkpoint(r adhoc.Reader, b *batch, after position) {
	now := after.next(r.Meta())
	if b.erases {
		after.at = 0
		for _, table := range []string{"blocks", "states", "versions"} {
			s.exec(`DELETE FROM ` + table + ` WHERE record IN (SELECT n FROM records WHERE released IS NULL)`)
		}
	}
	s.exec(`INSERT INTO holes VALUES (?, ?, ?)`, after.at, now.at, b.cause)
	s.exec(`UPDATE progress SET era = era + ?1, whole = iif(?1, ?2, max(whole, ?2))`, now.store != after.store || now.stamp < after.stamp, lastLost(r))
	s.closeVanished(r, now)
	for row := range r.Sessions() {
		if !b.erases || row.Released == 0 {
			s.checkpointSession(r, row, after)
		}
	}

	var system mcid.System
	var ended []outageChange
	for range s.rows([]any{&system}, `SELECT system FROM downtimes WHERE ended IS NULL`) {
		if r.Outage(system) == nil {
			ended = append(ended, outageChange{now.at, system, false})
		}
	}
	for _, o := range ended {
		s.writeOutage(o)
	}
	for o := range r.Outages() {
		s.writeOutage(outageChange{now.at, o.System, true})
	}
}

func (s *statements) checkpointSession(r adhoc.Reader, row *store.Session, after position) {
	var released store.Instant
	var version int64
	known := s.row([]any{&released, &version}, `SELECT coalesce(released, 0),
		coalesce((SELECT version FROM versions WHERE record = records.n ORDER BY n DESC LIMIT 1), 0)`+ofRecord, row.ID, row.Primary)
	complete := released == row.Released && released < after.at.Add(-r.Config().Policy.InviteTimeout)
	if deleted := !known && row.Released <= after.at; row.Retired && (complete || deleted) {
		return
	}
	if !known {
		after.at = 0
	}
	b := &batch{through: after.next(r.Meta())}
	n := b.of(r, row.ID)
	n.everybody = true
	n.states = []state{{at: b.through.at, session: r.Show(row)}}
	if c := r.Criteria(row.ID); c != nil && int64(c.Version) != version {
		b.noteCriteria(n, c)
	}
	for p := range r.Participants(row.ID, "") {
		spell := spell{b.through.at, p.User, p.System, standingOf(r, row, p)}
		if p.Since > after.at {
			spell.at = p.Since
		}
		if p.System != "" {
			b.addSpell(n, &spell, true)
		}
	}
	for i, e := range r.Summary(row.ID).Events {
		if i == 0 {
			n.lostEvents = e.Number - 1
		}
		if e.At > after.at {
			b.noteEvent(n, e)
		}
	}
	s.writeSession(n, b.through)
}

// closeVanished ends the records of the live sessions that the store no longer has.
func (s *statements) closeVanished(r adhoc.Reader, now position) {
	var vanished []*notes
	var text string
	for range s.rows([]any{&text}, `SELECT session FROM records WHERE released IS NULL`) {
		session := decode[adminv1.Session](s, text)
		row := &store.Session{ID: mcid.Session(session.GetSessionId()), Primary: mcid.System(session.GetPrimary())}
		if kept := r.Session(row.ID); kept == nil || kept.Primary != row.Primary {
			session.State, session.ReleaseTime = adminv1.SessionState_SESSION_STATE_RELEASED, adhoc.Timestamp(now.at)
			session.ReleaseReason, session.Determining = adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION, false
			vanished = append(vanished, &notes{row: row, states: []state{{at: now.at, session: session}}, everybody: true})
		}
	}
	for _, n := range vanished {
		s.writeSession(n, now)
		s.exec(`UPDATE records SET released = ?3 WHERE id = ?1 AND primary_system = ?2`, n.row.ID, n.row.Primary, now.at)
	}
}

// lastLost returns a cursor after which memory still has every event.
func lastLost(r adhoc.Reader) store.Stamp {
	lost := r.Meta().Purged
	for row := range r.Sessions() {
		if kept := r.Summary(row.ID).Events; len(kept) > 0 && kept[0].Number > 1 {
			lost = max(lost, kept[0].Cursor-1)
		}
	}
	return lost
}
