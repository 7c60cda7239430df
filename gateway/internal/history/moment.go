package history

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"sync"
	"time"
	"weak"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// Moment is a session as it stood at one time. It is shared, and must not be changed.
type Moment struct {
	// Session is as the API shows it, without its criteria.
	Session *adminv1.Session

	self    mcid.System
	at      store.Instant
	outages outages
	// users has each user's spell at that time, in the order of their IDs.
	users []spell
}

// cache keeps the last moment for the next page of its users, but not past a
// garbage collection, since it can be large.
type cache struct {
	mu     sync.Mutex
	of     cacheKey
	moment weak.Pointer[Moment]
}

type cacheKey struct {
	key     Key
	at      store.Instant
	written position
}

// At returns a session as it stood at a moment, which may be [Latest].
func (h *History) At(ctx context.Context, key Key, at store.Instant) (m *Moment, err error) {
	err = h.read(ctx, func(q query) {
		of := cacheKey{key, at, q.written}
		h.cache.mu.Lock()
		if h.cache.of == of && q.behind == nil {
			m = h.cache.moment.Value()
		}
		h.cache.mu.Unlock()
		if r, ok := q.find(key); ok && m == nil {
			if m = q.moment(r, at); q.err == nil && q.behind == nil {
				h.cache.mu.Lock()
				h.cache.of, h.cache.moment = of, weak.Make(m)
				h.cache.mu.Unlock()
			}
		}
	})
	return m, err
}

// Outline returns the latest that is on record of a session, without reading its users.
func (h *History) Outline(ctx context.Context, key Key) (session *adminv1.Session, err error) {
	err = h.read(ctx, func(q query) {
		if r, ok := q.find(key); ok {
			session = r.session
			session.Gaps = q.gaps(session)
		}
	})
	return session, err
}

// Criteria returns a version of a session's criteria as it was at a moment, or nil
// if that is not on record. A restored primary may have used its number twice.
func (h *History) Criteria(ctx context.Context, key Key, version uint64, at store.Instant) (c *adhocv1.Criteria, err error) {
	err = h.read(ctx, func(q query) {
		if r, ok := q.find(key); ok {
			for _, v := range q.versions(r, `AND version = ? ORDER BY at <= ? DESC, n DESC LIMIT 1`, int64(version), at) {
				c = v.GetCriteria()
			}
		}
	})
	return c, err
}

func (q query) moment(r record, at store.Instant) *Moment {
	m := &Moment{Session: q.stateAt(r, at), self: q.self, at: at, outages: q.outages(at-1, at)}
	m.Session.Gaps = q.gaps(r.session)
	latest := map[mcid.ID]spell{}
	for s := range q.spells(r) {
		if s.at <= at {
			latest[s.user] = s
		}
	}
	m.users = slices.SortedFunc(maps.Values(latest), func(a, b spell) int { return cmp.Compare(a.user, b.user) })
	m.count()
	return m
}

// stateAt returns a session's last state by a moment, or its first if a gap hides that.
func (q query) stateAt(r record, at store.Instant) *adminv1.Session {
	if at == Latest {
		return proto.CloneOf(r.session)
	}
	var text string
	q.row([]any{&text}, `SELECT session FROM states WHERE record = ?1
		ORDER BY at <= ?2 DESC, iif(at <= ?2, -rowid, rowid) LIMIT 1`, r.n, at)
	session := decode[adminv1.Session](q.statements, text)
	if from := instant(session.GetStartTime()); at < from {
		q.fail(refusal.New(refusal.Invalid, "at: session %s began only at %s", session.GetSessionId(), from.Time().UTC().Format(time.RFC3339Nano)))
	}
	// A state has the time of its commit, which is a little after that of the release.
	if _, to := span(r.session); at >= to {
		session = proto.CloneOf(r.session)
	} else if _, to := span(session); at < to {
		session.State, session.ReleaseTime, session.ReleaseReason = adminv1.SessionState_SESSION_STATE_ACTIVE, nil, 0
	}
	session.AsOfTime = adhoc.Timestamp(at)
	for _, system := range session.GetSystems() {
		system.Sequence = 0 // It is not on record.
	}
	return session
}

// spells yields a session's spells in the order in which they were written.
func (q query) spells(r record) iter.Seq[spell] {
	return func(yield func(spell) bool) {
		latest := map[mcid.ID]spell{}
		var at store.Instant
		var everybody bool
		var block string
		for range q.rows([]any{&at, &everybody, &block}, `SELECT at, everybody, spells FROM blocks WHERE record = ? ORDER BY n`, r.n) {
			var absent map[mcid.ID]spell
			if everybody {
				absent = maps.Clone(latest)
			}
			for s := range q.spellsIn(block) {
				delete(absent, s.user)
				// The whole state after a gap repeats the spells that have not changed.
				if before, known := latest[s.user]; !known || before.standing != s.standing {
					if latest[s.user] = s; !yield(s) {
						return
					}
				}
			}
			for user, s := range absent {
				if s.State != stateOut {
					latest[user] = spell{at, user, s.system, standing{State: stateOut, since: at}}
					if !yield(latest[user]) {
						return
					}
				}
			}
		}
	}
}

const (
	stateOut     = adminv1.ParticipantState_PARTICIPANT_STATE_OUT
	stateWaiting = adminv1.ParticipantState_PARTICIPANT_STATE_WAITING
	stateAsked   = adminv1.ParticipantState_PARTICIPANT_STATE_ASKED
	stateSilent  = adminv1.ParticipantState_PARTICIPANT_STATE_SILENT
	stateJoined  = adminv1.ParticipantState_PARTICIPANT_STATE_JOINED
	stateLeaving = adminv1.ParticipantState_PARTICIPANT_STATE_LEAVING
)

// count fills in what changes with every user or link, and so is not in a state.
func (m *Moment) count() {
	s, live := m.Session, m.live()
	s.Counts = &adminv1.Counts{}
	counts, matches := map[mcid.System]*adminv1.Counts{}, map[mcid.System]int32{}
	for i := range m.users {
		u := &m.users[i]
		if counts[u.system] == nil {
			counts[u.system] = &adminv1.Counts{}
		}
		u.countIn(s.Counts)
		if u.countIn(counts[u.system]); u.matches {
			matches[u.system]++
		}
	}
	s.NoMatch = live && m.leads() && s.GetCriteriaVersion() != 0 && len(matches) == 0
	s.Stale = live && !m.leads() && m.Down(mcid.System(s.GetPrimary()))
	for _, part := range s.GetSystems() {
		system := mcid.System(part.GetSystem())
		part.Counts, part.Stale = cmp.Or(counts[system], &adminv1.Counts{}), live && system != m.self && m.Down(system)
		if result := part.GetResult(); result != nil {
			result.MatchCount = matches[system]
			s.NoMatch = s.NoMatch && !result.GetPending() && result.GetRefusal() == nil
		}
	}
}

func (s *spell) countIn(c *adminv1.Counts) {
	switch {
	case s.State == stateJoined:
		c.Joined++
	case s.State == stateAsked, s.State == stateSilent:
		c.Asked++
	case s.State == stateWaiting:
		c.Waiting++
	case s.Reason == adhocv1.Reason_REASON_BARRED && s.Obstacle != 0:
		c.Withheld++
	}
}

func (m *Moment) live() bool  { return m.Session.GetReleaseTime() == nil }
func (m *Moment) leads() bool { return m.Session.GetRole() == adminv1.Role_ROLE_PRIMARY }

// Down reports whether a system was out of reach, or for our own, its MC server detached.
func (m *Moment) Down(system mcid.System) bool { return m.outages.down(system, m.at) }

// Participants yields the users in the order of their IDs, starting at the given one.
func (m *Moment) Participants(from mcid.ID) iter.Seq[*adminv1.Participant] {
	return func(yield func(*adminv1.Participant) bool) {
		i, _ := slices.BinarySearchFunc(m.users, from, func(s spell, user mcid.ID) int { return cmp.Compare(s.user, user) })
		for i < len(m.users) && yield(m.participant(&m.users[i])) {
			i++
		}
	}
}

func (m *Moment) participant(s *spell) *adminv1.Participant {
	result := ResultOf(m.Session, s.system)
	obstacle := s.obstacle(m.self, m.Down(s.system), result.GetRefusal())
	return &adminv1.Participant{
		User: string(s.user), System: string(s.system), State: s.State, Reason: s.Reason,
		Matches: s.matches && (m.leads() || result != nil), Affiliated: s.State == stateJoined && m.live(),
		FunctionalAlias: string(s.alias), UpdateTime: adhoc.Timestamp(s.since), MarkedBy: s.markedBy, MarkTime: adhoc.Timestamp(s.markedAt),
		Obstacle: obstacle, ObstacleDetail: adhoc.Explain(obstacle, s.system, result.GetRefusal()), Position: s.position(),
	}
}

// obstacle adds to a spell's obstacle what is known of the user's system at a moment.
func (s *spell) obstacle(self mcid.System, down bool, refused *adhocv1.Refusal) adhocv1.Obstacle {
	switch {
	case s.Obstacle != adhocv1.Obstacle_OBSTACLE_UNANSWERED:
	case down && s.system == self:
		return adhocv1.Obstacle_OBSTACLE_SERVER_DETACHED
	case down:
		return adhocv1.Obstacle_OBSTACLE_LINK_DOWN
	case s.system != self && refused.GetReason() == string(refusal.LimitExceeded):
		return adhocv1.Obstacle_OBSTACLE_SYSTEM_BUSY
	}
	return s.Obstacle
}

func (s *spell) position() *adhocv1.Position {
	if !s.fix.known {
		return nil
	}
	return &adhocv1.Position{
		User: string(s.user), Latitude: new(s.fix.latitude), Longitude: new(s.fix.longitude),
		AccuracyMeters: s.fix.accuracy, FixTime: adhoc.Timestamp(s.fix.at),
	}
}

// ResultOf returns how a system has dealt with a session, or nil if there is nothing to say.
func ResultOf(session *adminv1.Session, system mcid.System) *adhocv1.SystemResult {
	for _, part := range session.GetSystems() {
		if part.GetSystem() == string(system) {
			return part.GetResult()
		}
	}
	return nil
}
