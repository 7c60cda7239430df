package journal

import (
	"encoding/binary"
	"hash/crc32"
)

const (
	formatVersion = 1
	frameHeader   = 14 // checksum, version, kind, number
)

// kind says what a frame's payload is.
type kind byte

const (
	kindHead kind = iota + 1
	kindRecord
	kindChunk
	kindBackupStart
	kindBackupEnd
	kindTail
	kindAnnex
)

func (k kind) String() string {
	switch k {
	case kindHead:
		return "head"
	case kindRecord:
		return "record"
	case kindChunk:
		return "snapshot chunk"
	case kindBackupStart:
		return "header"
	case kindBackupEnd:
		return "end marker"
	case kindTail:
		return "tail header"
	case kindAnnex:
		return "piece of the annex"
	}
	return "unknown frame"
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// startFrame begins a frame in buf's storage. Append the payload, then seal it.
func startFrame(buf []byte, k kind, number uint64) []byte {
	return binary.BigEndian.AppendUint64(append(buf[:0], 0, 0, 0, 0, formatVersion, byte(k)), number)
}

func seal(frame []byte) []byte {
	binary.BigEndian.PutUint32(frame, crc32.Checksum(frame[4:], castagnoli))
	return frame
}

// openFrame returns the payload of a frame, if it is intact and the one expected.
func openFrame(frame []byte, k kind, number uint64) ([]byte, error) {
	switch {
	case len(frame) < frameHeader:
		return nil, damaged("%v %d is missing or cut short", k, number)
	// The checksum comes first, so that a flipped bit is not taken for a newer version.
	case binary.BigEndian.Uint32(frame) != crc32.Checksum(frame[4:], castagnoli):
		return nil, damaged("%v %d fails its checksum", k, number)
	case frame[4] > formatVersion:
		return nil, flawed(ErrNewerFormat, "it has format %d, and this mcgw reads format %d", frame[4], formatVersion)
	}
	if gotKind, got := kind(frame[5]), binary.BigEndian.Uint64(frame[6:]); gotKind != k || got != number {
		return nil, damaged("%v %d is missing: %v %d is in its place", k, number, gotKind, got)
	}
	return frame[frameHeader:], nil
}

func appendEntry(frame []byte, e Entry) []byte {
	frame = binary.AppendUvarint(frame, uint64(len(e.Key)))
	frame = binary.AppendUvarint(frame, uint64(len(e.Value)))
	return append(append(frame, e.Key...), e.Value...)
}

func encodeRecord(buf []byte, number uint64, entries []Entry) []byte {
	frame := startFrame(buf, kindRecord, number)
	for _, e := range entries {
		frame = appendEntry(frame, e)
	}
	return seal(frame)
}

// decodeEntries decodes a record or a chunk into buf's storage. The entries point into the frame.
func decodeEntries(buf []Entry, frame []byte, k kind, number uint64) ([]Entry, error) {
	rest, err := openFrame(frame, k, number)
	if err != nil {
		return nil, err
	}
	entries := buf[:0]
	for len(rest) > 0 {
		keyLen, n := binary.Uvarint(rest)
		valueLen, m := binary.Uvarint(rest[max(n, 0):])
		if n <= 0 || m <= 0 {
			return nil, damaged("%v %d has an entry without a length", k, number)
		}
		rest = rest[n+m:]
		if left := uint64(len(rest)); keyLen > left || valueLen > left-keyLen {
			return nil, damaged("%v %d has an entry that runs past its end", k, number)
		}
		end := keyLen + valueLen
		entries = append(entries, Entry{Key: rest[:keyLen:keyLen], Value: rest[keyLen:end:end]})
		rest = rest[end:]
	}
	return entries, nil
}

// head says which chunks and records make up the journal. Writing it is what commits them.
type head struct {
	snapshot
	last uint64 // the log holds the records after snapshot.through, up to this one
}

// snapshot describes the state as of one record.
type snapshot struct {
	through uint64 // the last record folded in
	chunks  uint64 // numbered from 1
	size    uint64 // of all chunks, in bytes
}

func (h head) encode() []byte {
	frame := startFrame(make([]byte, 0, frameHeader+32), kindHead, 0)
	for _, field := range []uint64{h.through, h.chunks, h.size, h.last} {
		frame = binary.BigEndian.AppendUint64(frame, field)
	}
	return seal(frame)
}

func decodeHead(frame []byte) (head, error) {
	payload, err := openFrame(frame, kindHead, 0)
	if err != nil {
		return head{}, err
	}
	if len(payload) != 32 {
		return head{}, damaged("its head has the wrong length")
	}
	field := func(i int) uint64 { return binary.BigEndian.Uint64(payload[8*i:]) }
	h := head{snapshot{through: field(0), chunks: field(1), size: field(2)}, field(3)}
	if h.last < h.through {
		return head{}, damaged("its log ends before its snapshot")
	}
	return h, nil
}
