package local

import (
	"testing"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
)

func encoded(t testing.TB, positions ...*adhocv1.Position) []byte {
	wire, err := proto.Marshal(&localv1.StreamPositionsRequest{Positions: positions})
	if err != nil {
		t.Fatal(err)
	}
	return wire
}

var fullPosition = &adhocv1.Position{
	User: "sip:jörg@a.example", Latitude: new(-33.5), Longitude: new(0.0), AccuracyMeters: 12, FixTime: &timestamppb.Timestamp{Seconds: 1 << 33, Nanos: 5},
}

func TestABatchOfPositionsCostsOneAllocation(t *testing.T) {
	wire, b := encoded(t, fullPosition, fullPosition, &adhocv1.Position{User: "sip:bob@a.example"}), new(positionBatch)
	if n := testing.AllocsPerRun(100, func() { b.decode(wire) }); n > 1 || len(b.GetPositions()) != 3 {
		t.Errorf("%d positions took %v allocations", len(b.GetPositions()), n)
	}
}

func FuzzPositionsAreReadAsProtobufReadsThem(f *testing.F) {
	full, bare := encoded(f, fullPosition, fullPosition), encoded(f, &adhocv1.Position{}, &adhocv1.Position{FixTime: &timestamppb.Timestamp{}})
	f.Add(full, bare)
	f.Add(bare, full)
	f.Add(full, full[:len(full)-1])
	f.Add(full, []byte("\x0a\x03\x0a\x01\xff"))           // The ID is not UTF-8.
	f.Add(full, []byte("\x0a\x05\x78\x01\x0a\x01a"))      // A later revision has a field more.
	f.Add([]byte("\x0a\x02\x78\x01\x10\x01"), full)       // What protobuf has read leaves no trace.
	f.Add(full, []byte("\x0a\x06\x0a\x01a\x0a\x01b\x0a")) // A field comes twice, and the batch is cut short.
	f.Fuzz(func(t *testing.T, first, second []byte) {
		b := new(positionBatch)
		for _, wire := range [][]byte{first, second} {
			want := new(localv1.StreamPositionsRequest)
			wantErr := proto.Unmarshal(wire, want)
			err := Codec().Unmarshal(mem.BufferSlice{mem.SliceBuffer(wire)}, b)
			got := &localv1.StreamPositionsRequest{Positions: b.GetPositions()}
			if (err == nil) != (wantErr == nil) || err == nil && !proto.Equal(got, &localv1.StreamPositionsRequest{Positions: want.GetPositions()}) {
				t.Fatalf("got %v, %v; want %v, %v", got, err, want, wantErr)
			}
		}
	})
}
