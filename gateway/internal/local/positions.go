package local

import (
	"math"
	"unicode/utf8"

	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

// Positions are nearly all that a gateway receives, and protobuf allocates four or five times for
// each. So a stream's batches are decoded here, each into the memory of the one before.

// Codec returns gRPC's protobuf codec, with that short cut.
func Codec() encoding.CodecV2 { return codec{encoding.GetCodecV2("proto")} }

type codec struct{ encoding.CodecV2 }

func (c codec) Unmarshal(data mem.BufferSlice, v any) error {
	if b, ok := v.(*positionBatch); ok {
		buffer := data.MaterializeToBuffer(mem.DefaultBufferPool())
		defer buffer.Free()
		if b.decode(buffer.ReadOnlyData()) {
			return nil
		}
	}
	return c.CodecV2.Unmarshal(data, v)
}

// mostReused bounds the memory that a stream keeps. A larger batch is left to protobuf.
const mostReused = 4096

// positionBatch is a request whose positions are valid until the next is received into it.
type positionBatch struct {
	localv1.StreamPositionsRequest
	slots []*positionSlot
}

type positionSlot struct {
	position            adhocv1.Position
	latitude, longitude float64
	time                timestamppb.Timestamp
}

// The tags of the fields. Each is one byte: the field's number, and its wire type.
const (
	tagPosition  = 1<<3 | byte(protowire.BytesType)
	tagUser      = 1<<3 | byte(protowire.BytesType)
	tagLatitude  = 2<<3 | byte(protowire.Fixed64Type)
	tagLongitude = 3<<3 | byte(protowire.Fixed64Type)
	tagAccuracy  = 4<<3 | byte(protowire.Fixed64Type)
	tagTime      = 5<<3 | byte(protowire.BytesType)
	tagSeconds   = 1<<3 | byte(protowire.VarintType)
	tagNanos     = 2<<3 | byte(protowire.VarintType)
)

// decode reads a batch that is written as encoders usually write one. It returns
// false for any other, which protobuf then reads or refuses.
func (b *positionBatch) decode(wire []byte) bool {
	b.Positions = b.Positions[:0]
	for r := (reader{wire, string(wire), true}); len(r.wire) > 0; {
		n := len(b.Positions)
		if !r.takes(tagPosition) || n == mostReused {
			return false
		}
		if n == len(b.slots) {
			b.slots = append(b.slots, new(positionSlot))
		}
		if !b.slots[n].decode(r.nested()) {
			return false
		}
		b.Positions = append(b.Positions, &b.slots[n].position)
	}
	return true
}

func (s *positionSlot) decode(r reader) bool {
	p := &s.position
	p.User, p.Latitude, p.Longitude, p.AccuracyMeters, p.FixTime = "", nil, nil, 0, nil
	if r.takes(tagUser) {
		p.User = r.nested().text
	}
	if r.takes(tagLatitude) {
		s.latitude, p.Latitude = r.double(), &s.latitude
	}
	if r.takes(tagLongitude) {
		s.longitude, p.Longitude = r.double(), &s.longitude
	}
	if r.takes(tagAccuracy) {
		p.AccuracyMeters = r.double()
	}
	if r.takes(tagTime) {
		t := r.nested()
		if s.time.Seconds, s.time.Nanos, p.FixTime = 0, 0, &s.time; t.takes(tagSeconds) {
			s.time.Seconds = int64(t.varint())
		}
		if t.takes(tagNanos) {
			s.time.Nanos = int32(t.varint())
		}
		r.sound = r.sound && t.finished()
	}
	return r.finished() && utf8.ValidString(p.User)
}

// reader is what is left of a message, both as bytes and as a string from which IDs are cut.
type reader struct {
	wire  []byte
	text  string
	sound bool
}

func (r *reader) finished() bool { return r.sound && len(r.wire) == 0 }

// skip passes n bytes, or notes that protowire has returned an error in place of n.
func (r *reader) skip(n int) {
	if n < 0 {
		r.sound, n = false, len(r.wire)
	}
	r.wire, r.text = r.wire[n:], r.text[n:]
}

// takes passes the next tag, if it is the given one.
func (r *reader) takes(tag byte) bool {
	found := len(r.wire) > 0 && r.wire[0] == tag
	if found {
		r.skip(1)
	}
	return found
}

func (r *reader) nested() reader {
	wire, n := protowire.ConsumeBytes(r.wire)
	inner := reader{wire: wire, sound: n >= 0}
	if inner.sound {
		inner.text = r.text[n-len(wire) : n]
	}
	r.skip(n)
	return inner
}

func (r *reader) double() float64 {
	bits, n := protowire.ConsumeFixed64(r.wire)
	r.skip(n)
	return math.Float64frombits(bits)
}

func (r *reader) varint() uint64 {
	v, n := protowire.ConsumeVarint(r.wire)
	r.skip(n)
	return v
}
