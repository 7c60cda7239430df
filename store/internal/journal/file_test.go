package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func directorySize(t testing.TB, dir string) (size int) {
	t.Helper()
	files, err := os.ReadDir(dir)
	check(t, err)
	for _, file := range files {
		info, err := file.Info()
		check(t, err)
		size += int(info.Size())
	}
	return size
}

// sampleFile returns a journal with a snapshot and a log of large and small records, and its state.
func sampleFile(t *testing.T) (j *fileJournal, path string, want state) {
	j = openFile(t, t.TempDir())
	check(t, restore(t, j, backupOf(t, churn(1), churn(2)), false))
	records := [][]Entry{churn(3), churn(4)}
	for i := range 100 {
		records = append(records, set(fmt.Sprint("small", i), "value"))
	}
	fill(t, j, records...)
	return j, filepath.Join(j.dir, journalName), stored(t, j)
}

func mustRefuse(t *testing.T, j Journal, want error, remedy string) {
	t.Helper()
	_, err := j.Acquire(t.Context(), state{}.apply, func() {})
	if !errors.Is(err, want) || !strings.Contains(err.Error(), remedy) {
		t.Fatalf("got %v; want %v, and advice to %s", err, want, remedy)
	}
}

func TestOnlyItsOwnerCanReadTheJournal(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "data")
	fill(t, openFile(t, dir), churn(1))
	for path, want := range map[string]os.FileMode{dir: 0o700, filepath.Join(dir, journalName): 0o600} {
		info, err := os.Stat(path)
		check(t, err)
		if info.Mode().Perm() != want {
			t.Errorf("%s has mode %v", path, info.Mode())
		}
	}
}

func TestDamageAnywhereIsReportedOrHarmless(t *testing.T) {
	j, path, want := sampleFile(t)
	intact, err := os.ReadFile(path)
	check(t, err)
	page := os.Getpagesize()
	intact = intact[:(len(bytes.TrimRight(intact, "\x00"))/page+1)*page]
	reported := 0
	try := func(what string, offset int, data []byte) {
		check(t, os.WriteFile(path, data, 0o600))
		got := state{}
		w, err := j.Acquire(t.Context(), got.apply, func() {})
		if errors.Is(err, ErrDamaged) {
			reported++
			return
		}
		defer func() {
			if t.Failed() {
				t.Logf("after %s at byte %d", what, offset)
			}
		}()
		check(t, err)
		got.mustBe(t, want)
		check(t, w.Release())
	}
	for start := 0; start < len(intact); start += page {
		try("a cut", start, intact[:start])
		try("a cut", start+50, intact[:start+50])
		for what, filling := range map[string]string{"zeros": string(make([]byte, page)), "noise": noise(7, page)} {
			data := bytes.Clone(intact)
			copy(data[start:], filling)
			try(what, start, data)
		}
		// Most of the structure is at the start of a page.
		for i := 0; i < page; i += 1 + i/16 {
			data := bytes.Clone(intact)
			data[start+i] ^= 1 << (i % 3)
			try("a flipped bit", start+i, data)
		}
	}
	if reported < 100 {
		t.Errorf("only %d cases touched anything that matters", reported)
	}
}

func TestAnUnusableFileIsNeverAnEmptyStateAndCanBeRestoredOver(t *testing.T) {
	edit := func(f func(*bolt.Tx) error) func(string) error {
		return func(path string) error {
			file, err := openBolt(path)
			if err != nil {
				return err
			}
			return errors.Join(file.db.Update(f), file.close())
		}
	}
	drop := func(k kind, number uint64) func(string) error {
		return edit(func(tx *bolt.Tx) error {
			return tx.Bucket(buckets[k]).DeleteBucket(binary.BigEndian.AppendUint64(nil, number))
		})
	}
	write := func(content string) func(string) error {
		return func(path string) error { return os.WriteFile(path, []byte(content), 0o600) }
	}
	for name, spoil := range map[string]func(path string) error{
		"empty": write(""), "zeroed": write(string(make([]byte, 1<<16))), "garbage": write(noise(1, 1<<16)),
		"gap": drop(kindRecord, 50), "no tail": drop(kindRecord, 103), "no chunk": drop(kindChunk, 1),
		"no head": edit(func(tx *bolt.Tx) error { return tx.DeleteBucket(headBucket) }),
		"deleted": os.Remove,
		"newer": edit(func(tx *bolt.Tx) error {
			return tx.Bucket(headBucket).Put(frameKey, newer(head{}.encode()))
		}),
	} {
		t.Run(name, func(t *testing.T) {
			j, path, _ := sampleFile(t)
			check(t, spoil(path))
			spoiled, _ := os.ReadFile(path)
			if name == "newer" {
				mustRefuse(t, j, ErrNewerFormat, "run the newer mcgw")
			} else {
				mustRefuse(t, j, ErrDamaged, "restore a backup")
			}
			backup := backupOf(t, churn(1))
			if err := restore(t, j, backup, false); !errors.Is(err, ErrNotEmpty) {
				t.Fatalf("without leave to overwrite: %v", err)
			}
			check(t, restore(t, j, backup, true))
			stored(t, j).mustBe(t, churned(1))
			if name == "deleted" {
				return
			}
			aside, _ := filepath.Glob(path + ".damaged-*")
			if len(aside) != 1 {
				t.Fatalf("set aside: %v", aside)
			}
			if kept, err := os.ReadFile(aside[0]); err != nil || !bytes.Equal(kept, spoiled) {
				t.Fatalf("the damaged file was changed: %v", err)
			}
		})
	}
}

func TestAFileTruncatedUnderItsWriterGivesAnErrorAndNoCrash(t *testing.T) {
	j, path, _ := sampleFile(t)
	w, _ := acquire(t, j)
	check(t, os.Truncate(path, 0))
	if err := w.Append(t.Context(), churn(5)); !errors.Is(err, ErrDamaged) {
		t.Fatal(err)
	}
	mustRefuse(t, j, ErrDamaged, "restore a backup")
}
