package store

import (
	"bytes"
	"encoding/binary"

	"github.com/hashicorp/go-memdb"

	"mcgw.example/mcgw/api/mcid"
)

// table is a kind of row. Its letter starts the row's key in the journal.
type table byte

const (
	sessions       table = 's'
	participants   table = 'p'
	criteria       table = 'c'
	determinations table = 'd'
	legs           table = 'l'
	uplinks        table = 'u'
	pieces         table = 'h'
	work           table = 'w'
	peers          table = 'g'
	outages        table = 'o'
	polygons       table = 'a'
	memos          table = 'n'
	summaries      table = '+' // In go-memdb only.
	events         table = 'e' // In the journal only, as are the next two.
	profiles       table = 'i'
	meta           table = 'm'
)

// key names a row.
type key struct {
	table   table
	session mcid.Session
	name    string
}

// bytes ends each part with a zero, so that the prefix "g1" does not find "g10".
func (k key) bytes() []byte {
	b := make([]byte, 0, len(k.session)+len(k.name)+3)
	return terminated(terminated(append(b, byte(k.table)), k.session), k.name)
}

func parseKey(b []byte) (key, bool) {
	if len(b) < 3 {
		return key{}, false
	}
	session, name, ok := bytes.Cut(b[1:len(b)-1], []byte{0})
	return key{table(b[0]), mcid.Session(session), string(name)}, ok
}

func terminated[S ~string](b []byte, s S) []byte { return append(append(b, s...), 0) }

func number[N ~uint64 | ~int64](b []byte, n N) []byte {
	return binary.BigEndian.AppendUint64(b, uint64(n))
}

// row is anything that the store keeps.
type row interface{ key() key }

func (r *Session) key() key       { return key{sessions, r.ID, ""} }
func (r *Participant) key() key   { return key{participants, r.Session, string(r.User)} }
func (r *Criteria) key() key      { return key{criteria, r.Session, ""} }
func (r *Determination) key() key { return key{determinations, r.Session, ""} }
func (r *Leg) key() key           { return key{legs, r.Session, string(r.System)} }
func (r *Uplink) key() key        { return key{uplinks, r.Session, ""} }
func (r *Piece) key() key         { return key{pieces, r.Session, string(number(nil, r.Order))} }
func (r *Work) key() key          { return key{work, r.Session, string(number(nil, r.Order))} }
func (r *Peer) key() key          { return key{peers, "", string(r.System)} }
func (r *Outage) key() key        { return key{outages, "", string(r.System)} }
func (r *Memo) key() key          { return key{memos, "", r.Name} }
func (r *Summary) key() key       { return key{summaries, r.session, ""} }
func (r *Event) key() key         { return key{events, r.Session, string(number(nil, r.Number%keptEvents))} }
func (r *Meta) key() key          { return key{meta, "", ""} }

// The indexes. go-memdb does not enforce uniqueness, so each key is unique by
// construction.
const (
	byID      = "id"
	byTurn    = "turn"
	byAlert   = "alert"
	byDue     = "due"
	byOrder   = "order"
	byPrimary = "primary"
	byGroup   = "group"
	byRequest = "request"

	byShortfall = "shortfall"
)

var sessionIndexes = map[string]indexer[*Session]{
	byOrder: func(s *Session) []byte { return number(nil, s.Order) },
	byDue: func(s *Session) []byte {
		if s.Due == 0 {
			return nil
		}
		return terminated(number(nil, s.Due), s.ID)
	},
	byPrimary: func(s *Session) []byte {
		if s.Released != 0 {
			return nil
		}
		return terminated(terminated(nil, s.Primary), s.ID)
	},
	byGroup: func(s *Session) []byte {
		if s.Released != 0 {
			return nil
		}
		return number(terminated(nil, s.Description.Message.GetGroupId()), s.Order)
	},
	byAlert: func(s *Session) []byte {
		if s.Alert == "" {
			return nil
		}
		return stampKey(s.Alert, s.Order)
	},
	byRequest: func(s *Session) []byte {
		if s.RequestID == "" {
			return nil
		}
		return terminated(terminated(nil, s.Description.Message.GetInitiator()), s.RequestID)
	},
}

var participantIndexes = map[string]indexer[*Participant]{
	byTurn: func(p *Participant) []byte {
		switch {
		case p.Queued != 0:
			return number(turnKey(p.Session, p.System, inLine), p.Queued)
		case p.silent():
			return number(turnKey(p.Session, p.System, toYield), p.Changed.Answer)
		}
		return nil
	},
	byDue: func(p *Participant) []byte {
		if p.Due == 0 {
			return nil
		}
		return append(number(nil, p.Due), p.key().bytes()...)
	},
}

func shortfallIndex[R row](of func(R) *Shortfall) map[string]indexer[R] {
	return map[string]indexer[R]{byShortfall: func(r R) []byte {
		if of(r).Limit.Message == nil {
			return nil
		}
		return r.key().bytes()
	}}
}

// turn is one of the two orders that a system's users have in the index byTurn.
type turn byte

const (
	inLine  turn = 'w' // Those who wait for a place.
	toYield turn = 's' // Those who hold one and are silent.
)

func turnKey(session mcid.Session, system mcid.System, t turn) []byte {
	return append(terminated(terminated(nil, session), system), byte(t))
}

func stampKey(session mcid.Session, stamp Stamp) []byte {
	if stamp == 0 {
		return nil
	}
	return number(terminated(make([]byte, 0, len(session)+9), session), stamp)
}

// indexer gives a row's key in one index, or nil to leave the row out. It
// stands in for go-memdb's stock indexers, which use reflection.
type indexer[R row] func(R) []byte

func (f indexer[R]) FromObject(obj any) (bool, []byte, error) {
	b := f(obj.(R))
	return b != nil, b, nil
}

func (indexer[R]) FromArgs(args ...any) ([]byte, error) { return args[0].([]byte), nil }

func tableSchema[R row](t table, indexes map[string]indexer[R]) *memdb.TableSchema {
	id := indexer[R](func(r R) []byte { return r.key().bytes() })
	schema := &memdb.TableSchema{
		Name:    t.name(),
		Indexes: map[string]*memdb.IndexSchema{byID: {Name: byID, Unique: true, Indexer: id}},
	}
	for name, index := range indexes {
		schema.Indexes[name] = &memdb.IndexSchema{Name: name, Unique: true, AllowMissing: true, Indexer: index}
	}
	return schema
}

// name is the table's name in go-memdb. Converting one byte does not allocate.
func (t table) name() string { return string([]byte{byte(t)}) }

func newDB() *memdb.MemDB {
	schema := &memdb.DBSchema{Tables: map[string]*memdb.TableSchema{}}
	for _, t := range []*memdb.TableSchema{
		tableSchema(sessions, sessionIndexes),
		tableSchema(participants, participantIndexes),
		tableSchema[*Criteria](criteria, nil),
		tableSchema[*polygon](polygons, nil),
		tableSchema(determinations, shortfallIndex(func(d *Determination) *Shortfall { return &d.Shortfall })),
		tableSchema(legs, shortfallIndex(func(l *Leg) *Shortfall { return &l.Shortfall })),
		tableSchema[*Uplink](uplinks, nil),
		tableSchema[*Piece](pieces, nil),
		tableSchema[*Work](work, nil),
		tableSchema[*Peer](peers, nil),
		tableSchema[*Outage](outages, nil),
		tableSchema[*Memo](memos, nil),
		tableSchema[*Summary](summaries, nil),
	} {
		schema.Tables[t.Name] = t
	}
	// A snapshot is a database too, and spares the cost of go-memdb's watches.
	return must(memdb.NewMemDB(schema)).Snapshot()
}

// must is for go-memdb's errors, which all mean that this package misnamed a
// table or an index.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
