package store

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"mcgw.example/mcgw/api/mcid"
)

// disk is a journal's folder, which can be copied while no store runs on it.
type disk struct {
	t   *testing.T
	dir string
}

func (d disk) copy() disk {
	to := filepath.Join(d.t.TempDir(), "copy")
	must(0, os.CopyFS(to, os.DirFS(d.dir)))
	return disk{d.t, to}
}

// term runs a store for one term with some commits, and returns its row about itself.
func (d disk) term(commits int, last ...func(*Txn)) Meta {
	j := must(OpenFile(d.dir, quiet))
	defer j.Close()
	s := start(d.t, j)
	defer s.stop()
	for i := range commits {
		s.do(func(t *Txn) { putSession(t, mcid.Session(fmt.Sprint(t.Meta().Term, "-", i))) })
	}
	for _, run := range last {
		s.do(run)
		<-s.terms
	}
	return s.View().Meta()
}

func verdict(m Meta, mark []byte) string {
	rolledBack, replaced := m.Behind(mark)
	return map[[2]bool]string{{}: "sound", {true, false}: "rolled back", {false, true}: "replaced"}[[2]bool{rolledBack, replaced}]
}

func TestAMarkShowsARollbackWhetherOrNotTheTermFalls(t *testing.T) {
	d := disk{t, t.TempDir()}
	first := d.term(2)
	early := d.copy()
	second := d.term(2)
	third := d.term(0)
	for _, earlier := range []Meta{first, second, third} {
		check(t, "a restart", verdict(third, earlier.Mark()), "sound")
	}
	check(t, "marks rise", bytes.Compare(first.Mark(), second.Mark()) < 0 && bytes.Compare(second.Mark(), third.Mark()) < 0, true)

	sameTerm := early.term(5)
	check(t, "a term that has fallen", verdict(sameTerm, third.Mark()), "rolled back")
	check(t, "the same term again, and further on", verdict(sameTerm, second.Mark()), "rolled back")
	check(t, "what came before the copy", verdict(early.term(0), first.Mark()), "sound")

	d = disk{t, t.TempDir()}
	d.term(1)
	early = d.copy()
	seen := d.term(3)
	early.term(0)
	check(t, "a term that has risen past the one seen", verdict(early.term(0), seen.Mark()), "rolled back")
}

func TestLazyCommitsAreNotInAMark(t *testing.T) {
	j := fileJournal(t)
	s := start(t, j)
	s.do(func(t *Txn) { putSession(t, "s"); t.Lazy() })
	mark := s.View().Meta().Mark()
	s.stop()
	check(t, "after the crash that forgets them", verdict(start(t, j).View().Meta(), mark), "sound")
}

func TestOnlyAGenuineMarkCounts(t *testing.T) {
	d := disk{t, t.TempDir()}
	d.term(0)
	early := d.copy()
	later, behind := d.term(3).Mark(), early.term(0)
	check(t, "as it was given", verdict(behind, later), "rolled back")
	for i := range later {
		forged := bytes.Clone(later)
		forged[i]++
		check(t, "altered", verdict(behind, forged), "sound")
		check(t, "cut short", verdict(behind, later[:i]), "sound")
	}
	check(t, "another system's", verdict(behind, disk{t, t.TempDir()}.term(9).Mark()), "sound")
}

func TestARenewedStoreIsANewAndLaterOne(t *testing.T) {
	d := disk{t, t.TempDir()}
	old := d.term(1)
	stale := d.copy()
	renewed := d.term(0, func(t *Txn) { t.SetPrimed(); t.Renew(nil) })
	check(t, "as after a restore", []bool{renewed.StoreID != old.StoreID, renewed.Restored, renewed.Primed, renewed.Stamp > 1e15}, []bool{true, true, false, true})
	check(t, "its ancestor's mark", verdict(renewed, old.Mark()), "sound")
	check(t, "its mark, to its ancestor", verdict(stale.term(0), renewed.Mark()), "replaced")
	check(t, "until that is renewed", verdict(stale.term(0, func(t *Txn) { t.Renew(renewed.Mark()) }), renewed.Mark()), "sound")
}
