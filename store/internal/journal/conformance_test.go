package journal

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// onEachBackEnd runs a test on every back end. Each call of open is a new process on the same storage.
func onEachBackEnd(t *testing.T, test func(t *testing.T, open func() Journal)) {
	t.Run("memory", func(t *testing.T) {
		m := NewMemory()
		test(t, func() Journal { return m })
	})
	t.Run("file", func(t *testing.T) {
		dir := t.TempDir()
		test(t, func() Journal {
			j := openFile(t, dir)
			j.floor = testFloor
			return j
		})
	})
	t.Run("etcd", func(t *testing.T) {
		cfg := etcdConfig(t)
		test(t, func() Journal {
			j := openEtcd(t, cfg)
			j.floor = testFloor
			return j
		})
	})
}

func TestWhatWasAppendedSurvivesARestart(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j := open()
		w, s := acquire(t, j)
		s.mustBe(t, state{})
		entries := set("a", "1", "b", "2", "a", "3", "", "no key", "\x00/\xff", "odd key")
		check(t, w.Append(t.Context(), entries))
		entries[2].Value[0] = 'x'
		check(t, w.Append(t.Context(), nil))
		check(t, w.Append(t.Context(), set("b", "", "never set", "")))
		check(t, j.Close())
		stored(t, open()).mustBe(t, state{"a": "3", "": "no key", "\x00/\xff": "odd key"})
	})
}

func TestThereIsOneWriterAtATime(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j := open()
		w, _ := acquire(t, j)
		if _, err := j.Acquire(t.Context(), state{}.apply, func() {}); !errors.Is(err, ErrInUse) {
			t.Fatalf("a second Acquire: %v", err)
		}
		check(t, w.Release())
		check(t, w.Release())
		<-w.Lost()
		if w.Append(t.Context(), set("a", "1")) == nil || w.Backup(t.Context(), io.Discard, nil) == nil {
			t.Fatal("a released writer still works")
		}
		stored(t, j).mustBe(t, state{})
	})
}

func TestAFailedWriterIsSpentAndTheJournalCanBeAcquiredAgain(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j := open()
		w, _ := acquire(t, j)
		appendChurn(t, w, 1, 2)
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if w.Append(ctx, churn(3)) == nil || w.Append(t.Context(), churn(3)) == nil {
			t.Fatal("the writer goes on")
		}
		refused := errors.New("refused")
		if _, err := j.Acquire(t.Context(), func([]Entry) error { return refused }, func() {}); !errors.Is(err, refused) {
			t.Fatalf("got %v, want the error of apply", err)
		}
		stored(t, j).mustBe(t, churned(2))
	})
}

func TestCompactionKeepsTheStateAndDropsTheHistory(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j := open()
		for round := range 3 {
			w, s := acquire(t, j)
			s.mustBe(t, churned(100*round))
			appendChurn(t, w, 100*round+1, 100*round+100)
			settle(t, w)
			if h := w.storage.image().head; h.last-h.through > 100 || h.size > 100<<10 || h.chunks == 0 {
				t.Fatalf("the head is %+v", h)
			}
			check(t, w.Release())
		}
		stored(t, j).mustBe(t, churned(300))
	})
}

func TestASnapshotKeepsTheOrderOfLastWrites(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j := open()
		w, _ := acquire(t, j)
		check(t, w.Append(t.Context(), set("z", "1", "m", "1", "a", "1", "m", "2")))
		for w.storage.image().through == 0 {
			check(t, w.Append(t.Context(), nil))
		}
		check(t, w.Release())
		var got []string
		_, err := j.Acquire(t.Context(), each(func(e Entry) error {
			got = append(got, string(e.Key)+string(e.Value))
			return nil
		}), func() {})
		if want := []string{"z1", "a1", "m2"}; err != nil || !slices.Equal(got, want) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestValuesOfSeveralMegabytesSurviveLogSnapshotAndBackup(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j, want := open(), state{"small": "1", "big": noise(1, 5<<20), "after": "2"}
		fill(t, j, set("small", "1", "big", want["big"], "after", "2"))
		w, s := acquire(t, j)
		s.mustBe(t, want)
		settle(t, w)
		var backup bytes.Buffer
		check(t, w.Backup(t.Context(), &backup, nil))
		check(t, w.Release())
		stored(t, j).mustBe(t, want)
		check(t, restore(t, j, backup.Bytes(), true))
		stored(t, j).mustBe(t, want)
	})
}

func TestABackupBesideAppendsIsTheStateAsOfOneRecord(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		w, _ := acquire(t, open())
		var appending errgroup.Group
		appending.Go(func() (err error) {
			for n := 1; n <= 150 && err == nil; n++ {
				err = w.Append(t.Context(), churn(n))
			}
			return err
		})
		for n := 0; n < 150 && !w.failed.Load(); {
			before := int(w.storage.image().last)
			var backup bytes.Buffer
			check(t, w.Backup(t.Context(), &backup, nil))
			other := NewMemory()
			check(t, restore(t, other, backup.Bytes(), false))
			s := stored(t, other)
			if n = s.count(); n < before {
				t.Fatalf("the backup ends at record %d, and began after %d", n, before)
			}
			s.mustBe(t, churned(n))
		}
		check(t, appending.Wait())
	})
}

func TestAStalledBackupHoldsUpNoAppendAndStaysWhole(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		w, _ := acquire(t, open())
		appendChurn(t, w, 1, 30)
		r, pipe := io.Pipe()
		go func() { pipe.CloseWithError(w.Backup(t.Context(), pipe, nil)) }()
		start := make([]byte, 1)
		_, err := r.Read(start)
		check(t, err)
		appendChurn(t, w, 31, 130)
		other := NewMemory()
		_, err = Restore(t.Context(), other, io.MultiReader(bytes.NewReader(start), r), RestoreOptions{})
		check(t, err)
		stored(t, other).mustBe(t, churned(30))
	})
}

func TestRestoreReplacesEverythingThroughEdit(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j, before := open(), time.Now()
		backup := backupOf(t, set("epoch", "1", "kept", "k", "dropped", "d"))
		after := time.Now()
		fill(t, j, churn(1), churn(2))
		edits := state{"epoch": "2", "kept": "k"}
		taken, err := Restore(t.Context(), j, bytes.NewReader(backup), RestoreOptions{
			Overwrite: true,
			Edit:      func(e Entry) (Entry, error) { return Entry{e.Key, []byte(edits[string(e.Key)])}, nil },
		})
		check(t, err)
		if taken.Before(before) || taken.After(after) {
			t.Errorf("taken at %v, want between %v and %v", taken, before, after)
		}
		fill(t, j, set("later", "l"))
		check(t, j.Close())
		stored(t, open()).mustBe(t, state{"epoch": "2", "kept": "k", "later": "l"})
	})
}

func TestARefusedRestoreChangesNothing(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, open func() Journal) {
		j := open()
		backup := backupOf(t, set("a", noise(1, chunkSize), "b", noise(2, chunkSize)))
		refusal := func(err, want error) {
			t.Helper()
			if !errors.Is(err, want) {
				t.Fatalf("got %v, want %v", err, want)
			}
		}
		refusal(restore(t, j, backup[:len(backup)-1], false), ErrDamaged)
		check(t, restore(t, j, backupOf(t, churn(1)), false))
		refusal(restore(t, j, backup, false), ErrNotEmpty)
		refusal(restore(t, j, backup[:len(backup)-1], true), ErrDamaged)
		_, err := Restore(t.Context(), j, bytes.NewReader(backup), RestoreOptions{
			Overwrite: true, Edit: func(Entry) (Entry, error) { return Entry{}, io.ErrNoProgress },
		})
		refusal(err, io.ErrNoProgress)
		_, s := acquire(t, j)
		refusal(restore(t, j, backup, true), ErrInUse)
		s.mustBe(t, churned(1))
	})
}

func TestFailNextFailsOneAppendWithOrWithoutEffect(t *testing.T) {
	for applied, want := range map[bool]state{true: {"a": "1", "b": "2"}, false: {"b": "2"}} {
		m := NewMemory()
		w, _ := acquire(t, m)
		m.FailNext(applied)
		if w.Append(t.Context(), set("a", "1")) == nil {
			t.Fatal("the append succeeded")
		}
		fill(t, m, set("b", "2"))
		stored(t, m).mustBe(t, want)
	}
}

func TestStorageShrinksWithTheLiveState(t *testing.T) {
	many, few := state{}, state{}
	for i := range 10_000 {
		many[fmt.Sprint(i)] = strings.Repeat("v", 400)
	}
	for i := range 4 {
		few[fmt.Sprint("big", i)] = strings.Repeat("v", 1<<20)
	}
	for name, doomed := range map[string]state{"many small values": many, "a few large values": few} {
		t.Run(name, func(t *testing.T) {
			puts, deletions := churn(1), []Entry(nil)
			for key := range maps.Keys(doomed) {
				puts, deletions = append(puts, set(key, doomed[key])...), append(deletions, set(key, "")...)
			}
			file, etcd := openFile(t, t.TempDir()), openEtcd(t, etcdConfig(t))
			file.floor, etcd.floor = testFloor, testFloor
			for j, size := range map[Journal]func() int{
				file: func() int { return directorySize(t, file.dir) },
				etcd: func() int { return prefixSize(t, etcd) },
			} {
				for _, record := range [][]Entry{puts, deletions} { // with a restart in between
					w, _ := acquire(t, j)
					check(t, w.Append(t.Context(), record))
					settle(t, w)
					check(t, w.Release())
				}
				if got := size(); got > 2<<20 {
					t.Errorf("%T keeps %d bytes", j, got)
				}
				stored(t, j).mustBe(t, churned(1))
			}
		})
	}
}
