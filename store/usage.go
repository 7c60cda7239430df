package store

import (
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
)

// RowBytes is what a participant counts as. With its keys in the indexes it takes up
// a tenth more, and half more while it waits for a place.
const RowBytes = 1024

const (
	// A participant's row has room for participantText bytes of text.
	participantText = 160
	// A session has a few rows of its own, which the limits on sessions bound. Each
	// counts only for what it holds beyond sessionRowBytes.
	sessionRowBytes = 2048
	// What a message, a string, and an area in the evaluator's index cost when empty.
	messageBytes, stringBytes, areaBytes = 96, 24, 256
)

// Usage is what rows take up in memory. The store keeps it up to date as they change.
type Usage struct {
	// Matches counts the users who match, and those whom stored work will record so.
	Matches int
	// Bytes is an estimate of all but the vertices.
	Bytes int
	// Vertices counts each polygon once, however many criteria have it.
	Vertices int
	// Unserved counts the matches that only the evaluator holds. See [Shortfall].
	Unserved int
	// Sessions counts live and released ones.
	Sessions int
}

// Plus returns u with n times more added.
func (u Usage) Plus(n int, more Usage) Usage {
	return Usage{
		u.Matches + n*more.Matches, u.Bytes + n*more.Bytes, u.Vertices + n*more.Vertices,
		u.Unserved + n*more.Unserved, u.Sessions + n*more.Sessions,
	}
}

// Shortfall is the matches of one system in one session for which there was no room.
// They have no rows: the system is asked for its whole answer again when there is.
type Shortfall struct {
	// Limit is the refusal to show. It is nil if nothing is missing.
	Limit Proto[*adhocv1.Refusal] `cbor:"1,keyasint,omitzero"`
	// Matches and Bytes are what they would take up.
	Matches int `cbor:"2,keyasint,omitempty"`
	Bytes   int `cbor:"3,keyasint,omitempty"`
	// Tried is when the whole answer was last taken or asked for.
	Tried Instant `cbor:"4,keyasint,omitempty"`
	// Paused says that this system's evaluator has been stopped meanwhile.
	Paused bool `cbor:"5,keyasint,omitempty"`
}

// account is the usage of the sessions that a system leads and of its users in any other.
// The account without a system is that of all rows.
type account struct {
	system mcid.System
	Usage
}

// Usage returns what the sessions that a partner leads and its users in ours take
// up. For the system "" it returns what all rows do.
func (v *View) Usage(system mcid.System) Usage {
	for i := range v.accounts {
		if v.accounts[i].system == system {
			return v.accounts[i].Usage
		}
	}
	return Usage{}
}

func (t *Txn) book(system mcid.System, n int, u Usage) {
	if !t.booked {
		t.accounts, t.booked = slices.Clone(t.accounts), true
	}
	i := slices.IndexFunc(t.accounts, func(a account) bool { return a.system == system })
	if i < 0 {
		i, t.accounts = len(t.accounts), append(t.accounts, account{system: system})
	}
	t.accounts[i].Usage = t.accounts[i].Plus(n, u)
}

// charge books that the row old, which may be nil, is about to be replaced with r.
func (t *Txn) charge(k key, old, r row) {
	if k.session == "" || k.table == summaries {
		return
	}
	if k.table == sessions && primaryOf(old) != primaryOf(r) {
		t.transfer(k.session, primaryOf(old), primaryOf(r))
	}
	was, oldSystem := weigh(old)
	is, system := weigh(r)
	if was == is && (system == oldSystem || is == Usage{}) && k.table != criteria {
		return
	}
	from, to := primaryOf(old), primaryOf(r)
	if k.table != sessions {
		from = primaryOf(t.get[row](key{sessions, k.session, ""}))
		to = from
	}
	t.chargeRow(r, to, +1) // First, so that an area which both rows have is kept.
	t.chargeRow(old, from, -1)
}

func (t *Txn) chargeRow(r row, primary mcid.System, sign int) {
	if r == nil {
		return
	}
	u, system := weigh(r)
	t.book("", sign, u)
	if primary != "" {
		t.book(primary, sign, u)
	}
	if system != "" && system != primary {
		t.book(system, sign, u)
	}
	if c, ok := r.(*Criteria); ok {
		t.hold(c, primary, sign)
	}
}

// transfer moves a session's other rows to another primary's account. Until the
// session's own row is stored, and a journal is read in no order, they have none.
func (t *Txn) transfer(id mcid.Session, from, to mcid.System) {
	for _, table := range []table{participants, criteria, determinations, legs, uplinks, pieces, work} {
		for r := range t.scanSession[row](table, id, "") {
			t.chargeRow(r, to, +1)
			t.chargeRow(r, from, -1)
		}
	}
}

func primaryOf(r row) mcid.System {
	if s, ok := r.(*Session); ok {
		return s.Primary
	}
	return ""
}

// weigh returns what a row takes up, but for shared polygons, and the system whose users it is about.
func weigh(r row) (u Usage, system mcid.System) {
	own := 0
	switch r := r.(type) {
	case *Participant:
		return r.Usage(), r.System
	case *Piece:
		return r.Usage(), r.System
	case *Leg:
		return r.Usage(), r.System
	case *Work:
		if r.Task != TaskMatch {
			return Usage{Bytes: RowBytes + listBytes(r.Users)}, r.System
		}
		for _, user := range r.Users { // Their room is taken as soon as it is granted.
			u = u.Plus(1, (&Participant{User: user, Match: true}).Usage())
		}
		return u, r.System
	case *Session:
		own, u.Sessions = heapBytes(r.Description.Message)+listBytes(r.Required), 1
		for _, refused := range r.Refused {
			own += heapBytes(refused.Message)
		}
	case *Criteria:
		own = r.bytes()
	case *Determination:
		if own = heapBytes(r.Result.Message); !r.Shortfall.Paused {
			u.Unserved = r.Shortfall.Matches
		}
	case *Uplink:
		own = listBytes(r.Domains)
	}
	u.Bytes = max(0, own-sessionRowBytes)
	return u, ""
}

// Usage returns what the row takes up.
func (l *Leg) Usage() Usage { return Usage{Bytes: max(0, heapBytes(l.Result.Message)-sessionRowBytes)} }

// Usage returns what the row takes up.
func (p *Piece) Usage() Usage { return Usage{Bytes: RowBytes + listBytes(p.Users)} }

// Usage returns what the row takes up.
func (p *Participant) Usage() Usage {
	// An ID is in the row, in its keys, and in the events that name it.
	text := 3*len(p.User) + len(p.KeyMaterial) + len(p.Offer) + len(p.Answer.SDP) + len(p.Answer.Alias) + len(p.Answer.Cause.Message.GetText())
	if i := p.Invitation; i != nil {
		text += messageBytes + len(i.Leg) + len(i.SDP) + len(i.Cause.Message.GetText())
	}
	u := Usage{Bytes: RowBytes + max(0, text-participantText)}
	if p.Match {
		u.Matches = 1
	}
	return u
}

// bytes returns what criteria take up, here and compiled by the evaluator.
func (c *Criteria) bytes() (n int) {
	if c == nil {
		return 0
	}
	for _, terms := range []*adhocv1.Criteria{c.Terms.Message, c.Given.Message} {
		n += len(terms.GetAreas())*areaBytes + listBytes(terms.GetLabels()) + listBytes(terms.GetSystems())
		for _, a := range terms.GetAreas() {
			if a.GetPolygon() == nil {
				n += areaBytes // Only polygons are shared.
			}
		}
		for _, a := range terms.GetAttributes() {
			n += messageBytes + len(a.GetKey()) + 3*listBytes(a.GetValues())
		}
		n += 2*listBytes(terms.GetFunctionalAliases()) + len(terms.GetText())
	}
	return n + c.Earlier.bytes()
}

func listBytes[S ~string](list []S) int {
	n := len(list) * stringBytes
	for _, s := range list {
		n += len(s)
	}
	return n
}

// heapBytes estimates what a decoded message takes up, which can be fifty times its size on the wire.
func heapBytes(m proto.Message) int {
	if !m.ProtoReflect().IsValid() {
		return 0
	}
	n := messageBytes + len(m.ProtoReflect().GetUnknown())
	add := func(field protoreflect.FieldDescriptor, v protoreflect.Value) {
		switch field.Kind() {
		case protoreflect.MessageKind:
			n += heapBytes(v.Message().Interface())
		case protoreflect.StringKind:
			n += stringBytes + len(v.String())
		case protoreflect.BytesKind:
			n += stringBytes + len(v.Bytes())
		default:
			n += 8
		}
	}
	m.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, v protoreflect.Value) bool {
		switch {
		case field.IsList():
			for i := range v.List().Len() {
				add(field, v.List().Get(i))
			}
		case field.IsMap():
			v.Map().Range(func(k protoreflect.MapKey, v protoreflect.Value) bool {
				add(field.MapKey(), k.Value())
				add(field.MapValue(), v)
				return true
			})
		default:
			add(field, v)
		}
		return true
	})
	return n
}
