package history

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

var forEver = config.History{}

func circle(radius float64) *adhocv1.Criteria {
	return &adhocv1.Criteria{Labels: []string{"medics"}, Areas: []*adhocv1.Area{
		{Shape: &adhocv1.Area_Circle{Circle: &adhocv1.Circle{Latitude: new(50.0), Longitude: new(7.0), RadiusMeters: radius}}},
	}}
}

func TestTheViewsAnswerAnAgencysOwnQueries(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), forEver)
	p.do(func(t *store.Txn) {
		putSession(t, "s", "a", 0)
		t.PutCriteria(store.Criteria{Session: "s", Version: 1, Chosen: 1, Author: "ann", Terms: store.Wrap(circle(100))})
		seat(t, "s", "sip:bob@a.example", true)
		t.Record(store.Event{
			Session: "s", At: 1.5e18, Type: "join_request", Actor: `o'"hara`, From: store.Party{System: "a", Kind: 1},
			To: store.Party{System: "a", Kind: 2}, Users: []mcid.ID{"x"}, Others: []mcid.ID{"y"}, Count: 2,
		})
		t.SetOutage("b", true)
	})
	p.do(func(t *store.Txn) { seat(t, "s", "sip:bob@a.example", false) })
	for query, want := range map[string][]string{
		`SELECT session, service, start_time > '2026', release_time FROM sessions`:                    {"s SERVICE_MCPTT 1 <nil>"},
		`SELECT time, type, sender, receiver, actor, user_count, users FROM events`:                   {`2017-07-14 02:40:00.000 join_request a gateway a server o'"hara 2 ["x","y"]`},
		`SELECT user, state, reason, matches, end_time >= start_time FROM spells`:                     {"sip:bob@a.example joined matches 1 1", "sip:bob@a.example out no_match 0 <nil>"},
		`SELECT author, terms ->> '$.labels[0]', areas ->> '$[0].circle.radius_meters' FROM criteria`: {"ann medics 100"},
		`SELECT system, end_time FROM outages`:                                                        {"b <nil>"},
		`SELECT * FROM gaps`:                                                                          nil,
	} {
		p.equal(query, p.ask(query), want)
	}

	manual, err := os.ReadFile("../../../docs/history.md")
	p.must(err)
	examples := regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllSubmatch(manual, -1)
	p.equal("the manual has examples", len(examples) > 0, true)
	for _, example := range examples {
		p.ask(string(example[1]))
	}
}

func TestRecordsGoByAgeAndEqualAreasAreStoredOnce(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), config.History{Retention: time.Hour})
	put := func(id mcid.Session, radius float64) {
		p.do(func(t *store.Txn) {
			putSession(t, id, "a", 0)
			t.PutCriteria(store.Criteria{Session: id, Version: 1, Terms: store.Wrap(circle(radius))})
			crowd(t, id, 3, true)
		})
	}
	put("old", 100)
	put("older", 200)
	put("young", 100)
	put("live", 100)
	p.equal("areas", p.ask(`SELECT count(*) FROM areas`), []string{"2"})
	p.do(func(t *store.Txn) {
		putSession(t, "older", "a", now().Add(-3*time.Hour))
		putSession(t, "old", "a", now().Add(-61*time.Minute))
		putSession(t, "young", "a", now().Add(-59*time.Minute))
	})
	p.equal("sessions", p.ask(`SELECT session FROM sessions ORDER BY 1`), []string{"live", "young"})
	p.equal("what is left of them", p.ask(`SELECT (SELECT count(*) FROM areas), (SELECT count(*) FROM blocks), count(*) FROM arrivals`), []string{"1 2 2"})
	p.equal("troubles", len(p.troubles.List()), 0)
}

func TestTheOldestRecordsGoForSizeAndThatIsSaid(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), config.History{MaxMegabytes: 1})
	for i := range 6 {
		id := mcid.Session(fmt.Sprint("s", i))
		p.do(func(t *store.Txn) { putSession(t, id, "a", now()); crowd(t, id, 3000, true) })
		p.Settle(t.Context())
	}
	p.equal("sessions", p.ask(`SELECT session FROM sessions`), []string{"s4", "s5"})
	p.equal("within the limit", p.Status().GetSizeBytes() <= 1<<20, true)
	p.mustShowTrouble("history.max_megabytes")
}

func TestALiveSessionThatIsTooLargeLosesItsPastAndKeepsItsUsers(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), config.History{MaxMegabytes: 1})
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); seat(t, "s", "sip:stays@a.example", true) })
	for i := range 40 {
		p.do(func(t *store.Txn) { crowd(t, "s", 1000, i%2 == 1) })
		p.Settle(t.Context())
	}
	session := p.at("s", Latest)
	p.equal("joined", session.GetCounts().GetJoined(), int32(1001))
	p.equal("within the limit", p.Status().GetSizeBytes() <= 1<<20+1<<17, true)
	p.equal("a gap from the start", len(session.GetGaps()) > 0 && session.GetGaps()[0].GetStartTime() == nil, true)
	p.mustShowTrouble("the past of the live sessions")
}

func TestNotesThatCannotBeWrittenWaitAndThenBecomeAGap(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(dir, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	p := start(t, newJournal(), dir, forEver)
	p.mustShowTrouble("not a directory")
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); seat(t, "s", "sip:stays@a.example", true) })
	for range 80 {
		p.do(func(t *store.Txn) {
			t.Record(store.Event{Session: "s", Detail: strings.Repeat("x", 1<<20)})
			t.DropEvents("s", math.MaxInt64)
		})
	}
	p.do(func(t *store.Txn) { seat(t, "s", "sip:late@a.example", true) })
	p.mu.Lock()
	p.equal("the notes are bounded", p.bytes <= waitingBytes, true)
	p.mu.Unlock()

	p.must(os.Remove(dir))
	for deadline := time.Now().Add(time.Minute); !p.Recording() && time.Now().Before(deadline); {
		<-time.After(10 * time.Millisecond)
	}
	session := p.at("s", Latest)
	p.equal("joined, and gaps", []int{int(session.GetCounts().GetJoined()), len(session.GetGaps())}, []int{2, 1})
	p.mustShowTrouble("has a gap")
}

func TestAHistoryOfANewerFormatIsLeftAlone(t *testing.T) {
	j, dir := newJournal(), t.TempDir()
	p := start(t, j, dir, forEver)
	p.ask(fmt.Sprint(`PRAGMA user_version = `, format+1))
	p.stop()
	before, err := os.ReadFile(filepath.Join(dir, "history.db"))
	p.must(err)

	p = start(t, j, dir, forEver)
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0) })
	p.mustShowTrouble("upgrade mcgw")
	p.stop()
	after, err := os.ReadFile(filepath.Join(dir, "history.db"))
	p.must(err)
	p.equal("the file is as it was", bytes.Equal(before, after), true)
}

func TestAFileThatIsTakenAwayWhileInUseIsMissedAndFollowedByANewOne(t *testing.T) {
	for _, how := range []string{"moved", "deleted", "replaced"} {
		t.Run(how, func(t *testing.T) {
			j, dir := newJournal(), t.TempDir()
			file, elsewhere := filepath.Join(dir, "history.db"), filepath.Join(t.TempDir(), "kept.db")
			p := start(t, j, dir, forEver)
			p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); seat(t, "s", "sip:ann@a.example", true) })
			p.Settle(t.Context())
			switch how {
			case "moved":
				p.must(os.Rename(file, elsewhere))
			case "deleted":
				p.must(os.Remove(file))
			case "replaced":
				p.ask(`VACUUM INTO '` + elsewhere + `'`)
				p.must(os.Chmod(elsewhere, 0o600))
				p.must(os.Rename(elsewhere, file))
			}
			p.do(func(t *store.Txn) { seat(t, "s", "sip:bob@a.example", true) })
			p.Settle(t.Context())
			p.mustShowTrouble("moved, deleted or replaced")
			p.equal("users and gaps in the file", p.ask(`SELECT count(DISTINCT user), (SELECT count(*) FROM gaps) FROM spells`), []string{"2 1"})
			info, err := os.Stat(file)
			p.must(err)
			p.equal("its mode", info.Mode().Perm(), os.FileMode(0o600))
			if how == "moved" {
				p.equal("the moved file is whole", soundID(t.Context(), elsewhere) != "", true)
			}
		})
	}
}

func TestAQuestionDoesNotMakeAFileInPlaceOfOneThatIsGone(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), forEver)
	p.stop()
	file := filepath.Join(p.terms().Config().Storage.Dir, "history.db")
	db, err := place{path: file}.open(t.Context())
	p.must(err)
	defer db.Close()
	db.SetMaxIdleConns(0)
	p.must(os.Remove(file))
	_, _, failure := db.measure(t.Context())
	_, err = os.Stat(file)
	p.equal("the question fails, and there is no file", []bool{failure != nil, os.IsNotExist(err)}, []bool{true, true})
}

func TestProcessesThatShareAFolderHaveAHistoryEach(t *testing.T) {
	dir := t.TempDir()
	for _, want := range []string{"history.db", "history-2.db"} {
		p := start(t, newJournal(), dir, forEver)
		p.equal("its file", filepath.Base(p.db.place.path), want)
	}
}

func TestAPartnerCannotWriteIntoAnotherSystemsRecord(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), forEver)
	p.do(func(t *store.Txn) { putSession(t, "s", "a", now()); crowd(t, "s", 2, true) })
	p.do(func(t *store.Txn) { t.Purge("s", 10) })
	p.do(func(t *store.Txn) { putSession(t, "s", "b", 0); crowd(t, "s", 5, true) })
	for key, want := range map[Key]int32{{"s", ""}: 2, {"s", "a"}: 2, {"s", "b"}: 5} {
		m, err := p.At(t.Context(), key, Latest)
		p.must(err)
		p.equal(fmt.Sprint(key), m.Session.GetCounts().GetJoined(), want)
	}
}

func TestAfterAWipeTheRecordsEndAndNewOnesBegin(t *testing.T) {
	dir := t.TempDir()
	p := start(t, newJournal(), dir, forEver)
	p.lag.Store(int64(20 * time.Millisecond))
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); crowd(t, "s", 2, true); t.SetOutage("b", true) })
	before := now()
	p.stop()

	p = start(t, newJournal(), dir, forEver)
	p.do(func(t *store.Txn) { putSession(t, "new", "a", 0); crowd(t, "new", 1, true) })
	then, last := p.at("s", before), p.at("s", Latest)
	p.equal("joined, then and now", []int32{then.GetCounts().GetJoined(), last.GetCounts().GetJoined()}, []int32{2, 0})
	p.equal("why it ended", last.GetReleaseReason(), adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION)
	p.equal("the gap", last.GetGaps()[0].GetCause(), "the journal was replaced")
	p.equal("the new session's gaps", len(p.at("new", Latest).GetGaps()), 0)
	p.equal("outages that go on", p.ask(`SELECT system FROM outages WHERE end_time IS NULL`), []string(nil))
}

func TestARecordThatWasDeletedDoesNotComeBackEmpty(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), config.History{Retention: time.Hour})
	p.do(func(t *store.Txn) { putSession(t, "s", "a", now().Add(-2*time.Hour)); crowd(t, "s", 2, false) })
	p.equal("sessions", p.ask(`SELECT session FROM sessions`), []string(nil))
	cfg := p.terms().Config()
	cfg.History.Retention = 0
	p.do(func(t *store.Txn) {
		row := *t.Session("s")
		row.Retired = true
		t.PutSession(row)
	})
	p.Settle(t.Context())
	p.mu.Lock()
	p.rebase("a gap")
	p.mu.Unlock()
	p.equal("sessions after its retirement and a gap", p.ask(`SELECT session FROM sessions`), []string(nil))
}

func TestAQuestionSeesAllThatWasAnsweredBeforeIt(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), forEver)
	p.lag.Store(int64(50 * time.Millisecond))
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); seat(t, "s", "sip:ann@a.example", true) })
	p.equal("joined", p.at("s", Latest).GetCounts().GetJoined(), int32(1))
}

func TestABurstOfPolygonsIsNoGap(t *testing.T) {
	p := start(t, newJournal(), t.TempDir(), forEver)
	for range 2 {
		p.do(func(t *store.Txn) {
			for range 200 {
				id := mcid.Session(fmt.Sprint(t.NewStamp()))
				putSession(t, id, "a", 0)
				t.PutCriteria(store.Criteria{Session: id, Version: 1, Terms: store.Wrap(&adhocv1.Criteria{Areas: []*adhocv1.Area{{}}})})
			}
		})
	}
	p.equal("criteria and gaps", p.ask(`SELECT count(*), (SELECT count(*) FROM gaps) FROM criteria`), []string{"400 0"})
}

func TestARestartIsOnRecordOnceEvenIfTheClockWasSetBack(t *testing.T) {
	j, dir := newJournal(), t.TempDir()
	p := start(t, j, dir, forEver)
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); seat(t, "s", "sip:ann@a.example", true) })
	p.ask(`UPDATE progress SET at = at - 60e9`)
	p.stop()

	p = start(t, j, dir, forEver)
	p.equal("spells and gaps", p.ask(`SELECT count(*), (SELECT count(*) FROM gaps) FROM spells`), []string{"1 0"})
	report, err := p.Report(t.Context(), Key{Session: "s"})
	p.must(err)
	if all := report.GetShortfalls(); len(all) != 1 || !strings.Contains(all[0].GetCause(), "restarted") || all[0].GetEndTime() == nil {
		t.Errorf("the shortfalls are %v", all)
	}
}

func TestARestoreKeepsTheBackupsHistoryIfThatHasMore(t *testing.T) {
	j, dir := newJournal(), t.TempDir()
	p := start(t, j, dir, forEver)
	p.do(func(t *store.Txn) { putSession(t, "s", "a", now().Add(-2*time.Hour)) })
	copied, err := p.Copy(t.Context())
	p.must(err)
	defer copied.Close()
	p.stop()
	p = start(t, j, dir, config.History{Retention: time.Hour})
	p.stop()

	r := Restore(dir)
	defer r.Close()
	_, err = io.Copy(r, copied)
	p.must(err)
	done, err := r.Commit(t.Context())
	p.must(err)
	if kept, _ := filepath.Glob(filepath.Join(dir, "history.db.backup-*")); len(kept) != 1 || !strings.Contains(done, kept[0]) {
		t.Errorf("%s, and there are %v", done, kept)
	}
}

func TestRecordsThatDoNotFollowOneAnotherAreAGap(t *testing.T) {
	last := position{store: "x", serial: 7}
	for want, next := range map[string]store.Meta{
		"":            {StoreID: "x", Serial: 8},
		"no longer":   {StoreID: "x", Serial: 9},
		"rolled back": {StoreID: "x", Serial: 7},
		"restored":    {StoreID: "y", Serial: 8, Restored: true},
		"replaced":    {StoreID: "y", Serial: 8},
	} {
		if got := missing(last, next); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("before %+v: got %q, want %q", next, got, want)
		}
	}
}

func TestAnySpellIsReadAsItWasWritten(t *testing.T) {
	text := rapid.String().Filter(utf8.ValidString)
	rapid.Check(t, func(t *rapid.T) {
		var block array
		var want []spell
		for range rapid.IntRange(0, 3).Draw(t, "spells") {
			s := spell{at: store.Instant(rapid.Int64().Draw(t, "at")), user: mcid.ID(text.Draw(t, "user")), system: "a"}
			s.since, s.matches, s.Wanted = s.at, rapid.Bool().Draw(t, "matches"), rapid.Bool().Draw(t, "wanted")
			s.State, s.Obstacle = adhoc.State(rapid.IntRange(0, 6).Draw(t, "state")), adhocv1.Obstacle(rapid.IntRange(0, 15).Draw(t, "obstacle"))
			if rapid.Bool().Draw(t, "marked") {
				s.markedBy, s.markedAt, s.since = text.Draw(t, "by"), 5, 0
			}
			if rapid.Bool().Draw(t, "placed") {
				s.fix = fix{true, rapid.Float64Range(-90, 90).Draw(t, "latitude"), 0, 3, 9}
			}
			block, want = block.spell(&s), append(want, s)
		}
		var s statements
		if got := slices.Collect(s.spellsIn(block.String())); s.err != nil || !slices.Equal(got, want) {
			t.Fatal(s.err, cmp.Diff(want, got, cmp.AllowUnexported(spell{}, standing{}, fix{})))
		}
	})
}

// BenchmarkNotes is what a commit of one changed user and one event costs the store's writer.
func BenchmarkNotes(b *testing.B) {
	p := start(b, newJournal(), b.TempDir(), forEver)
	p.do(func(t *store.Txn) { putSession(t, "s", "a", 0); crowd(t, "s", 1, true) })
	r := adhoc.Reader{View: p.store.View(), Terms: p.terms()}
	user := r.Participant("s", "sip:user-0@a.example")
	changes := []store.Change{{Old: &store.Participant{}, New: user}, {New: &store.Event{Session: "s", Type: "join_request", Users: []mcid.ID{user.User}}}}
	notes := &batch{}
	for b.Loop() {
		if notes.note(r, changes); notes.bytes > writeBytes {
			notes = &batch{}
		}
	}
}
