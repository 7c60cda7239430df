package journal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

const (
	childRole = "JOURNAL_TEST_ROLE"
	childDir  = "JOURNAL_TEST_DIR"
)

// runChild continues the history of churn, printing each record's number once it is durable, and then
// the error that stopped it.
func runChild(role, dir string) {
	fmt.Println(func() error {
		j, err := OpenFile(dir, slog.Default())
		if err != nil {
			return err
		}
		if role == "small disk" {
			if err := syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 2 << 20, Max: 2 << 20}); err != nil {
				return err
			}
		} else {
			j.(*fileJournal).floor = testFloor
		}
		s := state{}
		w, err := j.Acquire(context.Background(), s.apply, func() {})
		for n := s.count() + 1; err == nil && n < 100_000; n++ {
			if err = w.Append(context.Background(), churn(n)); err == nil {
				fmt.Println(n)
			}
		}
		return err
	}())
}

type child struct {
	cmd   *exec.Cmd
	lines *bufio.Scanner
	acked int
}

func startChild(t *testing.T, role, dir string) *child {
	cmd := exec.CommandContext(t.Context(), os.Args[0])
	cmd.Env, cmd.Stderr = append(os.Environ(), childRole+"="+role, childDir+"="+dir), os.Stderr
	out, err := cmd.StdoutPipe()
	check(t, err)
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	return &child{cmd: cmd, lines: bufio.NewScanner(out)}
}

// next reads an acknowledgement, and reports whether there was one.
func (c *child) next() bool {
	if !c.lines.Scan() {
		return false
	}
	n, err := strconv.Atoi(c.lines.Text())
	c.acked = max(c.acked, n)
	return err == nil
}

// verify checks that dir holds all that the child acknowledged, and at most one more whole record.
func (c *child) verify(t *testing.T, dir string) {
	_ = c.cmd.Wait()
	j := openFile(t, dir)
	s := stored(t, j)
	if n := s.count(); n != c.acked && n != c.acked+1 {
		t.Fatalf("the journal ends at record %d, and %d was acknowledged", n, c.acked)
	}
	s.mustBe(t, churned(s.count()))
	check(t, j.Close())
}

func TestWhatWasAcknowledgedSurvivesAKillWhileAppendingOrCompacting(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	compacting := func() bool {
		_, err := os.Stat(filepath.Join(dir, stagedName))
		return err == nil
	}
	for kills, inCompaction := 0, 0; kills < 20 || inCompaction < 5; kills++ {
		if kills == 200 {
			t.Fatalf("only %d kills hit a compaction", inCompaction)
		}
		c := startChild(t, "compact often", dir)
		for left := 1 + random.IntN(20); left > 0 || kills%2 == 0 && !compacting(); left-- {
			if !c.next() {
				t.Fatal("the child stopped:", c.lines.Text())
			}
		}
		check(t, c.cmd.Process.Kill())
		for c.next() {
		}
		if compacting() {
			inCompaction++
		}
		c.verify(t, dir)
		if compacting() {
			t.Fatal("the interrupted compaction's file is still there")
		}
	}
}

func TestAFullDiskIsNamedAndLosesNothing(t *testing.T) {
	dir := t.TempDir()
	c := startChild(t, "small disk", dir)
	for c.next() {
	}
	if said := c.lines.Text(); c.acked == 0 || !strings.Contains(said, "free space") || !strings.Contains(said, dir) {
		t.Fatalf("after %d records: %s", c.acked, said)
	}
	c.verify(t, dir)
}

func TestASecondProcessIsRefused(t *testing.T) {
	dir := t.TempDir()
	if c := startChild(t, "compact often", dir); !c.next() {
		t.Fatal(c.lines.Text())
	}
	if _, err := OpenFile(dir, quiet); !errors.Is(err, ErrInUse) {
		t.Fatal(err)
	}
}
