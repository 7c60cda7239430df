package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// crashed returns a copy of a journal as a kill leaves it, with records in its tail.
func crashed(t *testing.T, records int) (j *fileJournal, tail string, want state) {
	running, copied, want := t.TempDir(), filepath.Join(t.TempDir(), "data"), state{}
	w, _ := acquire(t, openFile(t, running))
	for i := range records {
		record := set(fmt.Sprint("key", i), noise(uint64(i), 700))
		check(t, errors.Join(w.Append(t.Context(), record), want.apply(record)))
	}
	check(t, os.CopyFS(copied, os.DirFS(running)))
	return openFile(t, copied), filepath.Join(copied, tailName), want
}

func TestTheTailIsReadAfterACrashInItsFirstRoundOrALaterOne(t *testing.T) {
	for _, records := range []int{1, 2, 30, 400} {
		j, tail, want := crashed(t, records)
		stored(t, j).mustBe(t, want)
		if _, err := os.Stat(tail); !errors.Is(err, os.ErrNotExist) {
			t.Errorf("after a stop in good order the tail is still there: %v", err)
		}
		stored(t, j).mustBe(t, want)
	}
}

func TestDamageToTheTailIsReportedEvenInItsLastRecord(t *testing.T) {
	j, tail, _ := crashed(t, 30)
	intact, err := os.ReadFile(tail)
	check(t, err)
	used := len(bytes.TrimRight(intact, "\x00"))
	refused := func(data []byte) {
		t.Helper()
		check(t, os.WriteFile(tail, data, 0o600))
		mustRefuse(t, j, ErrDamaged, "restore a backup")
	}
	for page := 0; page < used; page += 4096 {
		data := bytes.Clone(intact)
		clear(data[page : page+4096])
		refused(data)
		refused(intact[:page])
	}
	for _, offset := range []int{0, frameHeader + 7, tailHeader, tailHeader + 3, used / 2, used - 1} {
		data := bytes.Clone(intact)
		data[offset] ^= 1
		refused(data)
	}
	check(t, os.Remove(tail))
	mustRefuse(t, j, ErrDamaged, "restore a backup")
}

func TestATornAppendIsDroppedAndWrittenOver(t *testing.T) {
	j, tail, want := crashed(t, 5)
	data, err := os.ReadFile(tail)
	check(t, err)
	end := len(bytes.TrimRight(data, "\x00"))
	torn := encodeRecord(nil, 6, set("torn", noise(1, 900)))
	copy(data[end:], append(binary.BigEndian.AppendUint32(nil, uint32(len(torn))), torn[:512]...))
	check(t, os.WriteFile(tail, data, 0o600))

	fill(t, j, set("next", "value"))
	check(t, want.apply(set("next", "value")))
	stored(t, j).mustBe(t, want)
}

func TestARestoreIgnoresTheTailOfTheJournalThatItReplaces(t *testing.T) {
	j, tail, _ := crashed(t, 30)
	old, err := os.ReadFile(tail)
	check(t, err)
	check(t, restore(t, j, backupOf(t, churn(1)), true))
	check(t, os.WriteFile(tail, old, 0o600)) // Its first record has the number that comes next.
	stored(t, j).mustBe(t, churned(1))
}

func TestAValueFromAnEarlierRoundCannotPassForARecord(t *testing.T) {
	dir := t.TempDir()
	written, err := createTail(dir)
	check(t, err)
	defer written.file.Close()
	second, forged := encodeRecord(nil, 2, set("real", "value")), encodeRecord(nil, 3, set("forged", "value"))
	check(t, written.append(1, slices.Concat(second, binary.BigEndian.AppendUint32(nil, uint32(len(forged))), forged)))
	written.rewind()
	check(t, written.append(2, second))

	read, err := openTail(dir, 1)
	check(t, err)
	defer read.file.Close()
	if len(read.records) != 1 {
		t.Errorf("read %d records, and one was appended", len(read.records))
	}
}
