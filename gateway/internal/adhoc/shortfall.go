package adhoc

import (
	"cmp"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// A verdict cannot be refused: the evaluator will not repeat it, and a partner would
// have to hold its removals back behind it. So matches that do not fit the budget get
// no rows and are only counted, the system's result shows the limit, and when there is
// room the system is asked for its whole answer again.

const (
	// maxUnserved bounds the matches without a row that the evaluator holds for one
	// primary. Past it an evaluation is paused, and ends matches only when it is tried again.
	maxUnserved = 250_000
	// A whole answer is not asked for again before restPerMatch for each user in it, so that
	// this takes a small share of the processor. A partner's costs a resync.
	restPerMatch, restPerForeignMatch = 20 * time.Microsecond, 200 * time.Microsecond
	// Without room it is asked for only now and then, as it may have shrunk.
	recount, foreignRecount = 5 * time.Second, time.Minute
)

// ration takes the matches for which there is no room out of a system's verdicts, and
// adds them to its shortfall. Whoever is in or matches already always stays. A routine
// session that has none of the system's matches gets all of them or none.
func (s *session) ration(system mcid.System, v Verdicts, short *store.Shortfall) Verdicts {
	r := s.Reader()
	c := r.claimFor(s.row, system, routine)
	var need store.Usage
	for _, user := range v.Add {
		need = need.Plus(1, matchUsage(user))
	}
	if short.Matches == 0 && r.lacks(c, need, need) == nil {
		*short = store.Shortfall{}
		return v
	}
	if v.Whole {
		s.catchUp()
		short.Tried = s.Now
	}
	cost, granted := s.matchCosts(len(v.Add)), store.Usage{Matches: -s.endedMatches(system, v)}
	need = granted.Plus(1, missing(short))
	for _, user := range v.Add {
		more, _ := cost(user)
		need = need.Plus(1, more)
	}
	over, room := r.lacks(c, need, need), r.roomFor(c)
	if over != nil && (v.Whole || short.Matches > 0) && r.wantsAll(s.row, system) {
		room = store.Usage{}
	}
	v.Add = slices.DeleteFunc(slices.Clone(v.Add), func(user mcid.ID) bool {
		more, in := cost(user)
		if in || over == nil || more.Matches+granted.Matches <= room.Matches && (more.Bytes == 0 || more.Bytes+granted.Bytes <= room.Bytes) {
			granted = granted.Plus(1, more)
			return false
		}
		s.fallShort(short, more, over)
		return true
	})
	if short.Matches == 0 {
		*short = store.Shortfall{}
	}
	return v
}

// wantsAll reports whether a session is served only if all of a system's matches fit.
func (r Reader) wantsAll(row *store.Session, system mcid.System) bool {
	summary := r.Summary(row.ID)
	return !row.Urgent() && summary.Of(system).Matches == 0 && summary.Work == 0
}

// matchCosts returns a function, for about n calls, that says what a user's match
// would add, and whether the user is in or matches already.
func (s *session) matchCosts(n int) func(mcid.ID) (more store.Usage, in bool) {
	find := func(user mcid.ID) *store.Participant { return s.Participant(s.id, user) }
	if s.total().Rows < n {
		rows := map[mcid.ID]*store.Participant{}
		for p := range s.Participants(s.id, "") {
			rows[p.User] = p
		}
		find = func(user mcid.ID) *store.Participant { return rows[user] }
	}
	return func(user mcid.ID) (store.Usage, bool) {
		switch p := find(user); {
		case p == nil:
			return matchUsage(user), false
		case p.Match:
			return store.Usage{}, true
		default:
			return store.Usage{Matches: 1}, p.Live()
		}
	}
}

// endedMatches returns how many of a system's matches verdicts end.
func (s *session) endedMatches(system mcid.System, v Verdicts) int {
	matches := s.Summary(s.id).Of(system).Matches
	matching := func(users []mcid.ID) (n int) {
		for _, user := range users {
			if n == matches {
				break
			}
			if p := s.Participant(s.id, user); p != nil && p.Match {
				n++
			}
		}
		return n
	}
	if v.Whole {
		return matches - matching(v.Add)
	}
	return matching(v.Remove)
}

func missing(short *store.Shortfall) store.Usage {
	return store.Usage{Matches: short.Matches, Bytes: short.Bytes}
}

// fallShort adds one match to a shortfall.
func (s *session) fallShort(short *store.Shortfall, more store.Usage, over *OverBudget) {
	if short.Limit.Message == nil {
		short.Tried = s.Now
	}
	if short.Limit.Message.GetMessage() != over.Error() {
		short.Limit.Message = over.refusal.Proto()
		s.note(eventRefusal, s.gateway(), s.gateway(), "matches are left out: "+over.Error())
	}
	short.Matches, short.Bytes = short.Matches+more.Matches, short.Bytes+more.Bytes
}

// startOver readies a shortfall for a whole answer, which counts it anew.
func startOver(short *store.Shortfall) { short.Matches, short.Bytes = 0, 0 }

// withLimit returns a system's result with its shortfall as the refusal, unless it has another.
func withLimit(result *adhocv1.SystemResult, short *store.Shortfall) *adhocv1.SystemResult {
	if result == nil || result.GetRefusal() != nil || short.Limit.Message == nil {
		return result
	}
	result = proto.CloneOf(result)
	result.Refusal = short.Limit.Message
	return result
}

// rationOwn is ration for this system's evaluator. It pauses an evaluation that has
// nobody to take out, or that would hold too many matches which have no rows.
func (s *session) rationOwn(d *store.Determination, v Verdicts) Verdicts {
	was, short := d.Shortfall, &d.Shortfall
	if v.Whole {
		startOver(short)
	}
	v = s.ration(s.Self, v, short)
	if short.Matches > 0 && !short.Paused && (v.Whole || short.Matches > was.Matches) {
		idle := len(v.Add) == 0 && s.Summary(s.id).Of(s.Self).Matches == 0 && !s.busy()
		if idle || s.Usage(s.row.Primary).Unserved-was.Matches+short.Matches > maxUnserved {
			short.Paused, d.Token = true, s.NewStamp()
		}
	}
	if v.Result == nil && short.Limit != was.Limit && d.Result.Message != nil {
		v.Result = unrefused(d.Result.Message)
	}
	if v.Result == nil && *short != was {
		s.PutDetermination(*d)
	}
	return v
}

// rationForeign is ration for a partner's verdicts.
func (s primary) rationForeign(system mcid.System, v Verdicts) Verdicts {
	l := s.leg(system)
	was := l.Shortfall
	if c, one := s.Reader().claimFor(s.row, system, upkeep), (store.Usage{Bytes: 1}); len(v.Remove) > 0 && s.Reader().lacks(c, one, one) != nil {
		// Removals always pass, but they must not pile up as work, nor name strangers.
		s.catchUp()
		v.Remove = slices.DeleteFunc(slices.Clone(v.Remove), func(user mcid.ID) bool { return s.Participant(s.id, user) == nil })
	}
	v = s.ration(system, v, &l.Shortfall)
	if v.Result != nil && !s.affordsResult(system, v.Result) {
		v.Result = briefResult(v.Result)
	}
	if v.Result = withLimit(v.Result, &l.Shortfall); l.Shortfall != was {
		l.Result.Message = withLimit(l.Result.Message, &l.Shortfall)
		s.save(l)
	}
	return v
}

func (s primary) affordsResult(system mcid.System, result *adhocv1.SystemResult) bool {
	growth := (&store.Leg{Result: store.Wrap(result)}).Usage()
	return s.Reader().lacks(s.Reader().claimFor(s.row, system, upkeep), growth, growth) == nil
}

// rationPiece bounds what is held of an answer that is not yet complete. Once it is far
// more than could be served, newcomers are only counted. If even the users whom
// the session knows are too many, they are being named over and over.
func (s primary) rationPiece(l *leg, p *store.Piece) error {
	r := s.Reader()
	c, rows := r.claimFor(s.row, l.System, routine), s.Summary(s.id).Of(l.System).Rows
	excess := func() store.Usage { return store.Usage{}.Plus((l.Held+len(p.Users))/2-rows, oneMatch) }
	over := r.lacks(c, excess(), excess())
	if over == nil {
		return nil
	}
	s.catchUp()
	if rows = s.Summary(s.id).Of(l.System).Rows; p.Match {
		cost := s.matchCosts(len(p.Users))
		p.Users = slices.DeleteFunc(slices.Clone(p.Users), func(user mcid.ID) bool {
			more, _ := cost(user)
			if more.Bytes > 0 {
				s.fallShort(&l.Shortfall, more, over)
			}
			return more.Bytes > 0
		})
	} else {
		held := map[mcid.ID]bool{}
		for earlier := range s.Pieces(s.id) {
			if earlier.System == l.System && earlier.Match {
				for _, user := range earlier.Users {
					held[user] = true
				}
			}
		}
		p.Users = slices.DeleteFunc(slices.Clone(p.Users), func(user mcid.ID) bool {
			return !held[user] && s.Participant(s.id, user) == nil
		})
	}
	if len(p.Users) == 0 || l.Held <= 2*rows+1 {
		return nil
	}
	return r.lacks(claim{c.payer, urgent}, p.Usage(), p.Usage()).orNil()
}

// Want is one system's shortfall in one session.
type Want struct {
	Session mcid.Session
	// Payer is the partner whose share it would take, or this system.
	Payer mcid.System
	// Limit says in words what stands in the way.
	Limit string
	// Due says that [Tx.Serve] is to be called now.
	Due bool

	row    *store.Session
	system mcid.System
	short  *store.Shortfall
}

// Wants returns all shortfalls, those of urgent sessions first and then the oldest.
// As many are due as there is room for, or else now and then one for a recount.
func (r Reader) Wants(now store.Instant) (wants []Want) {
	for id, system := range r.Shortfalls() {
		w := Want{Session: id, row: r.Session(id), system: cmp.Or(system, r.Self)}
		w.short = r.shortfall(id, w.system)
		w.Payer, w.Limit = r.claimFor(w.row, w.system, routine).payer, w.short.Limit.Message.GetMessage()
		wants = append(wants, w)
	}
	slices.SortStableFunc(wants, func(a, b Want) int {
		return cmp.Or(cmp.Compare(gradeOf(b.row, routine), gradeOf(a.row, routine)), cmp.Compare(a.row.Order, b.row.Order))
	})
	promised, recounts := map[mcid.System]store.Usage{}, true
	var stalest *Want
	for i := range wants {
		w := &wants[i]
		rested, stale := r.restOf(w)
		if recounts = recounts && now >= rested; w.short.Tried == 0 || w.short.Matches == 0 || now < rested {
			continue
		}
		all := missing(w.short)
		least := all
		if !r.wantsAll(w.row, w.system) {
			least = store.Usage{Matches: 1, Bytes: min(all.Bytes, max(store.RowBytes, all.Bytes/all.Matches))}
		}
		if w.Due = r.lacks(r.claimFor(w.row, w.system, routine), promised[w.Payer].Plus(1, least), promised[""].Plus(1, least)) == nil; w.Due {
			promised[w.Payer], promised[""], recounts = promised[w.Payer].Plus(1, all), promised[""].Plus(1, all), false
		} else if now >= stale && (stalest == nil || w.short.Tried < stalest.short.Tried) {
			stalest = w
		}
	}
	if recounts && stalest != nil {
		stalest.Due = true
	}
	return wants
}

func (r Reader) shortfall(id mcid.Session, system mcid.System) *store.Shortfall {
	if d := r.Determination(id); d != nil && system == r.Self {
		return &d.Shortfall
	}
	return &cmp.Or(r.Leg(id, system), &store.Leg{}).Shortfall
}

// restOf returns from when a whole answer may be asked for again, if there is room and if there is none.
func (r Reader) restOf(w *Want) (rested, stale store.Instant) {
	perMatch, pause := restPerMatch, recount
	if w.system != r.Self {
		perMatch, pause = restPerForeignMatch, foreignRecount
	}
	rest := perMatch * time.Duration(w.short.Matches+r.Summary(w.Session).Of(w.system).Rows)
	return w.short.Tried.Add(rest), w.short.Tried.Add(pause + 20*rest)
}

// Serve asks a system for its whole answer again, if its shortfall still stands.
func (t Tx) Serve(w Want) {
	if short := t.Reader().shortfall(w.Session, w.system); short.Limit.Message == nil || short.Tried == 0 {
		return
	}
	if w.system == t.Self {
		d := *t.Determination(w.Session)
		d.Token, d.Shortfall.Tried, d.Shortfall.Paused = t.NewStamp(), 0, false
		t.PutDetermination(d)
		return
	}
	s := t.lead(t.Session(w.Session))
	if l := s.leg(w.system); l.Held == 0 { // Otherwise an answer is on its way.
		l.Shortfall.Tried = 0
		s.resync(l, "to call the matches that were left out")
		s.finish()
	}
}
