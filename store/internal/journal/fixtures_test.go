package journal

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"sync"
	"testing"
	"time"

	"mcgw.example/mcgw/store/etcdtest"
)

// testFloor makes small tests compact.
const testFloor = 32 << 10

var quiet = slog.New(slog.DiscardHandler)

// sharedEtcd is the one member on which each test has a prefix of its own.
var sharedEtcd struct {
	once    sync.Once
	dir     string
	cluster *etcdtest.Cluster
	err     error
}

func startSharedEtcd() {
	e := &sharedEtcd
	if e.dir, e.err = os.MkdirTemp("", "journal"); e.err == nil {
		e.cluster, e.err = etcdtest.Start(context.Background(), e.dir, 1)
	}
}

func TestMain(m *testing.M) {
	if role := os.Getenv(childRole); role != "" {
		runChild(role, os.Getenv(childDir))
		return
	}
	m.Run()
	if sharedEtcd.cluster != nil {
		sharedEtcd.cluster.Close()
	}
	_ = os.RemoveAll(sharedEtcd.dir)
}

func etcdConfig(t testing.TB) EtcdConfig {
	t.Helper()
	e := &sharedEtcd
	e.once.Do(startSharedEtcd)
	check(t, e.err)
	return EtcdConfig{Endpoints: e.cluster.Endpoints(), Prefix: t.TempDir(), Lease: 10 * time.Minute}
}

func openEtcd(t testing.TB, cfg EtcdConfig) *etcdJournal {
	t.Helper()
	j, err := OpenEtcd(cfg, quiet)
	check(t, err)
	t.Cleanup(func() { _ = j.Close() })
	return j.(*etcdJournal)
}

func openFile(t testing.TB, dir string) *fileJournal {
	t.Helper()
	j, err := OpenFile(dir, quiet)
	check(t, err)
	t.Cleanup(func() { _ = j.Close() })
	return j.(*fileJournal)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); <-time.After(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

// state is what a journal's entries add up to.
type state map[string]string

func (s state) apply(entries []Entry) error {
	for _, e := range entries {
		if len(e.Value) == 0 {
			delete(s, string(e.Key))
		} else {
			s[string(e.Key)] = string(e.Value)
		}
	}
	return nil
}

func (s state) mustBe(t testing.TB, want state) {
	t.Helper()
	for key, value := range want {
		if s[key] != value {
			t.Fatalf("%q is %.40q (%d bytes), want %.40q (%d bytes)", key, s[key], len(s[key]), value, len(value))
		}
	}
	if len(s) != len(want) {
		t.Fatalf("%d keys, want %d", len(s), len(want))
	}
}

func set(pairs ...string) (entries []Entry) {
	for i := 0; i < len(pairs); i += 2 {
		entries = append(entries, Entry{[]byte(pairs[i]), []byte(pairs[i+1])})
	}
	return entries
}

func noise(seed uint64, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data)
	return string(data)
}

// churn is record n of an endless history of writes and deletions. It notes n under "n".
func churn(n int) []Entry {
	r := rand.New(rand.NewPCG(uint64(n), 1))
	entries := set("n", fmt.Sprint(n))
	for range 20 {
		entries = append(entries, set(fmt.Sprint("key", r.IntN(300)), noise(r.Uint64(), 100*r.IntN(4)))...)
	}
	return entries
}

// churned returns the state after the first n records of churn.
func churned(n int) state {
	s := state{}
	for i := 1; i <= n; i++ {
		_ = s.apply(churn(i))
	}
	return s
}

// count returns how many records of churn the state claims to hold.
func (s state) count() (n int) {
	_, _ = fmt.Sscan(s["n"], &n)
	return n
}

func appendChurn(t testing.TB, w Writer, first, last int) {
	t.Helper()
	for n := first; n <= last; n++ {
		check(t, w.Append(t.Context(), churn(n)))
	}
}

func acquire(t testing.TB, j Journal) (*writer, state) {
	t.Helper()
	s := state{}
	w, err := j.Acquire(t.Context(), s.apply, func() {})
	check(t, err)
	return w.(*writer), s
}

func stored(t testing.TB, j Journal) state {
	t.Helper()
	w, s := acquire(t, j)
	check(t, w.Release())
	return s
}

// fill appends each record and releases the journal.
func fill(t testing.TB, j Journal, records ...[]Entry) {
	t.Helper()
	w, _ := acquire(t, j)
	for _, record := range records {
		check(t, w.Append(t.Context(), record))
	}
	check(t, w.Release())
}

func backupOf(t testing.TB, records ...[]Entry) []byte {
	t.Helper()
	j := NewMemory()
	fill(t, j, records...)
	w, _ := acquire(t, j)
	var backup bytes.Buffer
	check(t, w.Backup(t.Context(), &backup, nil))
	return backup.Bytes()
}

func restore(t testing.TB, j Journal, backup []byte, overwrite bool) error {
	_, err := Restore(t.Context(), j, bytes.NewReader(backup), RestoreOptions{Overwrite: overwrite})
	return err
}

// settle waits until no compaction is due.
func settle(t testing.TB, w *writer) {
	t.Helper()
	if c := w.compactor; c != nil {
		eventually(t, "compaction has caught up", func() bool {
			c.mu.Lock()
			defer c.mu.Unlock()
			return !c.usage.due()
		})
	}
}
