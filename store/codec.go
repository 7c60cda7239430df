package store

import (
	"fmt"

	"github.com/fxamacker/cbor/v2"
	"google.golang.org/protobuf/proto"

	"mcgw.example/mcgw/store/internal/journal"
)

// format is the version of the rows' encoding: CBOR maps with integer keys,
// under the keys that schema.go builds. It rises when an older mcgw would
// misread a row.
const format = 3

var (
	encoding = must(cbor.EncOptions{}.UserBufferEncMode())
	// Key material is bytes in a string, and lists are as long as they were written.
	decoding = must(cbor.DecOptions{UTF8: cbor.UTF8DecodeInvalid, MaxArrayElements: 1<<31 - 1}.DecMode())
)

// Proto lets a row hold a protobuf message, which is stored in its wire format.
type Proto[M proto.Message] struct{ Message M }

// Wrap returns m as a part of a row.
func Wrap[M proto.Message](m M) Proto[M] { return Proto[M]{m} }

// MarshalBinary implements [encoding.BinaryMarshaler].
func (p Proto[M]) MarshalBinary() ([]byte, error) { return proto.Marshal(p.Message) }

// UnmarshalBinary implements [encoding.BinaryUnmarshaler].
func (p *Proto[M]) UnmarshalBinary(b []byte) error {
	p.Message = p.Message.ProtoReflect().Type().New().Interface().(M)
	return proto.Unmarshal(b, p.Message)
}

func newRow(t table) row {
	switch t {
	case sessions:
		return new(Session)
	case participants:
		return new(Participant)
	case criteria:
		return new(Criteria)
	case polygons:
		return new(polygonRow)
	case determinations:
		return new(Determination)
	case legs:
		return new(Leg)
	case uplinks:
		return new(Uplink)
	case pieces:
		return new(Piece)
	case work:
		return new(Work)
	case peers:
		return new(Peer)
	case outages:
		return new(Outage)
	case memos:
		return new(Memo)
	case events:
		return new(Event)
	case profiles:
		return new(profile)
	case meta:
		return new(Meta)
	}
	return nil
}

// decode returns an entry's key, and its row unless it is a deletion.
func decode(e journal.Entry) (key, row, error) { return decodeInto(newRow, e) }

func decodeInto(blank func(table) row, e journal.Entry) (key, row, error) {
	k, ok := parseKey(e.Key)
	r := blank(k.table)
	switch {
	case !ok:
		return k, nil, fmt.Errorf("%w: it has the key %q", journal.ErrDamaged, e.Key)
	case r == nil:
		return k, nil, fmt.Errorf("%w: it has rows of kind %q; upgrade mcgw", journal.ErrNewerFormat, k.table)
	case len(e.Value) == 0:
		return k, nil, nil
	}
	if err := decoding.Unmarshal(e.Value, r); err != nil {
		return k, nil, fmt.Errorf("%w: row %q: %w", journal.ErrDamaged, e.Key, err)
	}
	if m, ok := r.(*Meta); ok && m.Format > format {
		return k, nil, fmt.Errorf("%w: its rows have format %d, and this one reads up to %d; upgrade mcgw",
			journal.ErrNewerFormat, m.Format, format)
	}
	return k, r, nil
}
