package journal

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
)

func ignore(Entry) error { return nil }

// newer returns the frame as the next format would mark it.
func newer(frame []byte) []byte {
	frame = bytes.Clone(frame)
	frame[4]++
	return seal(frame)
}

func TestTheStoredFormatDoesNotDrift(t *testing.T) {
	for want, frame := range map[string][]byte{
		"01" + "02" + "0000000000000007" + "01026b7676" + "010064": encodeRecord(nil, 7, set("k", "vv", "d", "")),
		"01" + "01" + "0000000000000000" + "0000000000000001" + "0000000000000002" +
			"0000000000000003" + "0000000000000004": head{snapshot{1, 2, 3}, 4}.encode(),
	} {
		if got := hex.EncodeToString(frame[4:]); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	// The published check value of CRC-32C.
	if got := hex.EncodeToString(seal([]byte("....123456789"))[:4]); got != "e3069283" {
		t.Errorf("the checksum is %s", got)
	}
}

func TestEveryCutAndFlipOfABackupIsRefused(t *testing.T) {
	backup := backupOf(t, set("a", "1", "b", "2"))
	bad := [][]byte{append(bytes.Clone(backup), 0)}
	for i := range backup {
		flipped := bytes.Clone(backup)
		flipped[i] ^= 1 << (i % 8)
		bad = append(bad, flipped, backup[:i])
	}
	for _, data := range bad {
		err := restore(t, NewMemory(), data, false)
		if !errors.Is(err, ErrDamaged) || !strings.HasPrefix(err.Error(), "the backup is damaged") {
			t.Fatalf("%q: %v", data, err)
		}
	}
}

func TestABackupWithAnotherBackupsChunkIsRefused(t *testing.T) {
	one, other := backupOf(t, set("a", "1")), backupOf(t, set("a", "2"))
	end := len(one) - (4 + frameHeader + 32)
	if err := restore(t, NewMemory(), slices.Concat(other[:end], one[end:]), false); !errors.Is(err, ErrDamaged) {
		t.Fatal(err)
	}
}

func TestABackupInANewerFormatIsRefused(t *testing.T) {
	backup := backupOf(t, set("a", "1"))
	header := backup[len(backupMagic)+4:][:frameHeader+8]
	copy(header, newer(header))
	if err := restore(t, NewMemory(), backup, false); !errors.Is(err, ErrNewerFormat) {
		t.Fatal(err)
	}
}

func FuzzRecord(f *testing.F) {
	f.Add(encodeRecord(nil, 1, set("key", "value", "gone", ""))[frameHeader:])
	f.Add([]byte("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01\x02kv"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if _, err := decodeHead(seal(append(startFrame(nil, kindHead, 0), payload...))); err != nil && !isFlaw(err) {
			t.Fatal(err)
		}
		// Sealed, since no fuzzer would get past the checksum.
		entries, err := decodeEntries(nil, seal(append(startFrame(nil, kindRecord, 1), payload...)), kindRecord, 1)
		if err != nil {
			if !errors.Is(err, ErrDamaged) {
				t.Fatal(err)
			}
			return
		}
		again, err := decodeEntries(nil, encodeRecord(nil, 1, entries), kindRecord, 1)
		same := func(a, b Entry) bool { return bytes.Equal(a.Key, b.Key) && bytes.Equal(a.Value, b.Value) }
		if err != nil || !slices.EqualFunc(entries, again, same) {
			t.Fatalf("%q came back as %q, %v", entries, again, err)
		}
	})
}

func FuzzBackup(f *testing.F) {
	f.Add(backupOf(f))
	f.Add(backupOf(f, set("key", "value")))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := readBackup(bytes.NewReader(data), io.Discard, ignore); err != nil && !isFlaw(err) {
			t.Fatal(err)
		}
		var backup bytes.Buffer
		src := func(emit func(Entry) error) error { return emit(Entry{data, data}) }
		w, err := startBackup(&backup, time.Unix(1, 0))
		check(t, err)
		_, err = writeSnapshot(0, src, w.put)
		check(t, errors.Join(err, w.finish(nil)))
		var got string
		_, err = readBackup(&backup, nil, func(e Entry) error {
			got += string(e.Key) + string(e.Value)
			return nil
		})
		if err != nil || got != string(data)+string(data) {
			t.Fatalf("%q came back as %q, %v", data, got, err)
		}
	})
}
