package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

// In a block, each spell and each event is a JSON array of its fields. Their order
// is part of the format: the views of schema.sql go by it, and a new field goes
// last. They are written by hand, because that is done between two commits.

// spell is where a user stands from one moment on.
type spell struct {
	at     store.Instant
	user   mcid.ID
	system mcid.System
	standing
}

// standing is all that makes one spell differ from the one before.
type standing struct {
	adhoc.Standing
	matches bool
	// since is the API's update_time. A change of reason alone does not move it.
	since    store.Instant
	alias    mcid.ID
	markedBy string
	markedAt store.Instant
	fix      fix
}

// fix is a position, if known is set.
type fix struct {
	known                         bool
	latitude, longitude, accuracy float64
	at                            store.Instant
}

func standingOf(r adhoc.Reader, session *store.Session, p *store.Participant) standing {
	s := standing{
		Standing: r.Standing(session, p), matches: p.Match, since: p.Since,
		alias: p.Answer.Alias, markedBy: p.MarkedBy, markedAt: p.MarkedAt,
	}
	if at := p.Position.Message; at != nil {
		s.fix = fix{true, at.GetLatitude(), at.GetLongitude(), at.GetAccuracyMeters(), instant(at.GetFixTime())}
	}
	return s
}

// array is the elements of a JSON array, each followed by a comma.
type array []byte

func (a array) open() array { return append(a, '[') }

func (a array) close() array { return append(bytes.TrimSuffix(a, []byte{','}), "],"...) }

func (a array) number(n int64) array { return append(strconv.AppendInt(a, n, 10), ',') }

func (a array) float(f float64) array { return append(strconv.AppendFloat(a, f, 'f', -1, 64), ',') }

func (a array) flag(b bool) array { return append(strconv.AppendBool(a, b), ',') }

func (a array) text(s string) array {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(s) //nolint:errchkjson // Any string can be encoded.
			return append(append(a, quoted...), ',')
		}
	}
	return append(append(append(a, '"'), s...), `",`...)
}

// String returns the array as JSON.
func (a array) String() string { return "[" + string(bytes.TrimSuffix(a, []byte{','})) + "]" }

func (a array) spell(s *spell) array {
	a = a.open().number(int64(s.at)).text(string(s.user)).text(string(s.system)).
		text(states.word(s.State)).text(reasons.word(s.Reason)).text(obstacles.word(s.Obstacle)).flag(s.matches).flag(s.Wanted)
	if s.since != s.at || s.alias != "" || s.markedAt != 0 || s.markedBy != "" || s.fix.known {
		a = a.number(int64(s.since)).text(string(s.alias)).text(s.markedBy).number(int64(s.markedAt))
	}
	if s.fix.known {
		a = a.float(s.fix.latitude).float(s.fix.longitude).float(s.fix.accuracy).number(int64(s.fix.at))
	}
	return a.close()
}

func (a array) event(e *store.Event) array {
	a = a.open().number(int64(e.Cursor)).number(int64(e.At)).text(e.Type).
		text(string(e.From.System)).text(parties.word(e.From.Kind)).text(string(e.To.System)).text(parties.word(e.To.Kind)).
		text(e.Clause).text(e.Actor).text(e.Detail).number(int64(e.Count)).open()
	for _, users := range [...][]mcid.ID{e.Users, e.Others} {
		for _, user := range users {
			a = a.text(string(user))
		}
	}
	return a.close().close()
}

// spellsIn yields the spells of a block.
func (s *statements) spellsIn(block string) iter.Seq[spell] {
	return func(yield func(spell) bool) {
		var p spell
		var state, reason, obstacle string
		const short, withoutFix = 8, 12
		for n := range s.elements(block, []any{
			&p.at, &p.user, &p.system, &state, &reason, &obstacle, &p.matches, &p.Wanted,
			&p.since, &p.alias, &p.markedBy, &p.markedAt, &p.fix.latitude, &p.fix.longitude, &p.fix.accuracy, &p.fix.at,
		}) {
			p.State, p.Reason, p.Obstacle = states.values[state], reasons.values[reason], obstacles.values[obstacle]
			if p.fix.known = n > withoutFix; n == short {
				p.since = p.at
			}
			if !yield(p) {
				return
			}
			p = spell{}
		}
	}
}

// eventsIn yields the events of a block, each with all its users in Users.
func (s *statements) eventsIn(block string, session mcid.Session) iter.Seq[*store.Event] {
	return func(yield func(*store.Event) bool) {
		var e store.Event
		var from, to string
		for range s.elements(block, []any{
			&e.Cursor, &e.At, &e.Type, &e.From.System, &from, &e.To.System, &to, &e.Clause, &e.Actor, &e.Detail, &e.Count, &e.Users,
		}) {
			e.Session, e.From.Kind, e.To.Kind = session, parties.values[from], parties.values[to]
			if !yield(new(e)) {
				return
			}
			e = store.Event{}
		}
	}
}

// elements decodes each array of a block into some variables, and yields its length.
func (s *statements) elements(block string, into []any) iter.Seq[int] {
	return func(yield func(int) bool) {
		decoder := json.NewDecoder(strings.NewReader(block))
		_, err := decoder.Token()
		for fields := []any(nil); err == nil && decoder.More(); {
			fields = append(fields[:0], into...)
			if err = decoder.Decode(&fields); err == nil && !yield(len(fields)) {
				return
			}
		}
		if err != nil {
			s.fail(fmt.Errorf("a block is damaged: %w", err))
		}
	}
}

// vocabulary has the words by which an enum's values are stored. The first is "".
type vocabulary[E enum] struct {
	words  map[E]string
	values map[string]E
}

type enum interface {
	~int32
	protoreflect.Enum
	String() string
}

var (
	states    = vocabularyOf[adhoc.State]()
	reasons   = vocabularyOf[adhocv1.Reason]()
	obstacles = vocabularyOf[adhocv1.Obstacle]()
	parties   = vocabularyOf[adminv1.PartyKind]()
)

func vocabularyOf[E enum]() vocabulary[E] {
	v, values := vocabulary[E]{map[E]string{}, map[string]E{}}, E(0).Descriptor().Values()
	for i := 1; i < values.Len(); i++ {
		value := E(values.Get(i).Number())
		v.words[value], v.values[adhoc.Word(value)] = adhoc.Word(value), value
	}
	return v
}

func (v vocabulary[E]) word(value E) string { return v.words[value] }
