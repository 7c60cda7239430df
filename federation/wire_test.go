package federation

import (
	"bytes"
	"slices"
	"testing"

	"golang.org/x/net/http2"
	"pgregory.net/rapid"
)

func TestFramesAreFollowedHoweverTheBytesAreCut(t *testing.T) {
	data := make([]byte, 300)
	type frame struct {
		write                          func(*http2.Framer) error
		progress, inMessage, mayInsert bool
	}
	kinds := []frame{
		{func(f *http2.Framer) error { return f.WriteSettingsAck() }, false, false, true},
		{func(f *http2.Framer) error { return f.WriteData(1, false, data) }, false, true, true},
		{func(f *http2.Framer) error { return f.WriteData(1, true, nil) }, false, false, true},
		{func(f *http2.Framer) error { return f.WritePing(false, [8]byte{3: 1}) }, false, false, true},
		{func(f *http2.Framer) error { return f.WriteWindowUpdate(0, 1) }, true, false, true},
		{func(f *http2.Framer) error { return f.WriteWindowUpdate(0, 200) }, false, false, true},
		{func(f *http2.Framer) error { return f.WriteWindowUpdate(1, bulkCredit) }, true, false, true},
		{func(f *http2.Framer) error { return f.WriteHeaders(http2.HeadersFrameParam{StreamID: 1}) }, false, false, false},
		{func(f *http2.Framer) error { return f.WriteContinuation(1, false, data) }, false, false, false},
		{func(f *http2.Framer) error { return f.WriteContinuation(1, true, data) }, false, false, true},
	}
	rapid.Check(t, func(t *rapid.T) {
		f, stream := frames{preface: len(http2.ClientPreface)}, bytes.NewBufferString(http2.ClientPreface)
		for _, next := range rapid.SliceOfN(rapid.SampledFrom(kinds), 1, 20).Draw(t, "frames") {
			if err := next.write(http2.NewFramer(stream, nil)); err != nil {
				t.Fatal(err)
			}
			pieces := slices.Collect(slices.Chunk(stream.Next(stream.Len()), rapid.IntRange(1, 400).Draw(t, "size")))
			for _, piece := range pieces[:len(pieces)-1] {
				if f.follow(piece) || f.mayInsert() {
					t.Fatal("a frame is taken for whole too soon")
				}
			}
			if f.follow(pieces[len(pieces)-1]) != next.progress || f.inMessage() != next.inMessage || f.mayInsert() != next.mayInsert {
				t.Fatalf("wrong after %v", f.last)
			}
		}
	})
}

func TestAReceiptIsOneByteOfCreditForTheConnection(t *testing.T) {
	frame, err := http2.NewFramer(nil, bytes.NewReader(receipt)).ReadFrame()
	if update, ok := frame.(*http2.WindowUpdateFrame); !ok || update.StreamID != 0 || update.Increment != 1 {
		t.Errorf("got %v, %v", frame, err)
	}
}
