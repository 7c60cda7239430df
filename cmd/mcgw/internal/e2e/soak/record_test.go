//go:build linux

package soak

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

func historyOf(g *rig.Gateway) string { return filepath.Join(g.Config.Storage.Dir, "history.db") }

func (c *call) report(g *rig.Gateway, session string) *adminv1.Report {
	c.t.Helper()
	report, err := g.Admin.GetReport(patient(c.t), &adminv1.GetReportRequest{SessionId: session})
	must(c.t, err)
	return report
}

// visit is mustFlow, and waits until the primary has heard of each step.
func (c *call) visit(home *rig.System) {
	c.t.Helper()
	for _, to := range []zone{scene, nowhere} {
		must(c.t, travel(patient(c.t), home, userID("bob", home.ID), to, c.id, to == scene))
		must(c.t, c.Settle(patient(c.t)))
	}
}

// mustRecord checks how often a system's bob is on record as having joined, and the causes of the gaps.
func (c *call) mustRecord(g *rig.Gateway, home *rig.System, joins int, gaps ...string) {
	c.t.Helper()
	report, spells, events := c.report(g, c.id), 0, 0
	for _, u := range report.GetUsers() {
		for _, s := range u.GetSpells() {
			if u.GetUser() == userID("bob", home.ID) && s.GetState() == adminv1.ParticipantState_PARTICIPANT_STATE_JOINED {
				spells++
			}
		}
	}
	for _, e := range report.GetEvents() {
		if e.GetType() == "join_response" && slices.Contains(e.GetUsers(), userID("bob", home.ID)) {
			events++
		}
	}
	if spells != joins || len(gaps) == 0 && events != joins {
		c.t.Errorf("bob has joined %d times, and has %d such spells and %d such events", joins, spells, events)
	}
	if !slices.EqualFunc(report.GetSession().GetGaps(), gaps, func(g *adminv1.Gap, cause string) bool { return strings.Contains(g.GetCause(), cause) }) {
		c.t.Errorf("the gaps are %v, want %q", report.GetSession().GetGaps(), gaps)
	}
}

func (c *call) awaitTrouble(g *rig.Gateway, want string) {
	c.t.Helper()
	eventually(c.t, "the status says: "+want, func() bool {
		return slices.ContainsFunc(statusOf(c.t, g).GetTroubles(), func(t *adminv1.Trouble) bool {
			return t.GetKind() == "history" && strings.Contains(t.GetDetail(), want)
		})
	})
}

// churn makes the journal fold its log into a snapshot.
func (c *call) churn(g *rig.Gateway) {
	c.t.Helper()
	folds := func() int {
		log, _ := os.ReadFile(g.LogFile)
		return bytes.Count(log, []byte("compacted the journal"))
	}
	before := folds()
	for i := 0; i < 200 && folds() == before; i++ {
		request := &localv1.StartSessionRequest{Setup: setup("a", nowhere-1)}
		request.Setup.SdpOffer = strings.Repeat("x", 60<<10)
		_, err := c.a.Server.Client().StartSession(patient(c.t), request)
		must(c.t, err)
	}
	eventually(c.t, "the journal has been folded", func() bool { return folds() > before })
}

func debugging(c *config.Config) { c.Log.Level = "debug" }

func TestTheHistoryLosesNothingInAKill(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1, debugging), cast("b", 1))
	g := c.a.Gateways[0]
	for round := range 4 {
		if c.visit(c.b); round%2 == 1 {
			c.churn(g)
		}
		must(t, c.a.Restart())
	}
	c.mustRecord(leaderOf(t, c.a), c.b, 4)
}

func TestAStandbyHasTheHistoryAndShowsWhatItMissedAsAGap(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 2, onEtcd(startEtcd(t, 1), time.Second), debugging), cast("b", 1))
	first := leaderOf(t, c.a)
	second := c.a.Gateways[1-slices.Index(c.a.Gateways, first)]
	awaitReadyz(t, second, http.StatusServiceUnavailable, "standby")
	c.visit(c.b)
	c.mustRecord(first, c.b, 1)
	must(t, first.Stop())
	awaitReadyz(t, second, http.StatusOK, "leader")
	c.visit(c.b)
	c.mustRecord(second, c.b, 2)

	// The first comes back too late for the second visit, and in time for the third.
	c.churn(second)
	must(t, first.Start())
	awaitReadyz(t, first, http.StatusServiceUnavailable, "standby")
	c.visit(c.b)
	c.awaitTrouble(first, "gap")
	must(t, second.Stop())
	awaitReadyz(t, first, http.StatusOK, "leader")
	joins := len(slices.DeleteFunc(c.report(first, c.id).GetEvents(), func(e *adminv1.Event) bool {
		return e.GetType() != "join_response" || !slices.Contains(e.GetUsers(), userID("bob", "b"))
	}))
	if gaps := c.report(first, c.id).GetSession().GetGaps(); len(gaps) != 1 || gaps[0].GetEndTime() == nil || joins != 3 {
		t.Errorf("the gaps are %v; and the events that memory still had tell of %d visits, want 3", gaps, joins)
	}
}

func TestAHistoryOnAFullDiskStopsNoCallAndCatchesUp(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1, onEtcd(startEtcd(t, 1), 3*time.Second)))
	g := c.a.Gateways[0]
	c.visit(c.a)
	c.mustRecord(g, c.a, 1)
	limitFiles := func(size uint64) {
		must(t, unix.Prlimit(g.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: unix.RLIM_INFINITY}, nil))
	}
	limitFiles(8 << 10)
	c.visit(c.a)
	c.mustRecord(g, c.a, 1, "not being written")
	c.awaitTrouble(g, "cannot be written")
	c.visit(c.a)
	c.start()

	limitFiles(unix.RLIM_INFINITY)
	eventually(t, "the trouble is over", func() bool { return len(statusOf(t, g).GetTroubles()) == 0 })
	c.mustRecord(g, c.a, 3)
}

func TestADamagedHistoryStopsNoCallAndIsKeptAside(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func([]byte) []byte{
		"its header": func(sound []byte) []byte { return append([]byte("not a database"), sound[14:]...) },
		"its end":    func(sound []byte) []byte { return sound[:len(sound)/3] },
		"its tables": func(sound []byte) []byte {
			const pagesKept = 4 * 8192
			return append(sound[:pagesKept], bytes.Repeat([]byte{0xaa}, len(sound)-pagesKept)...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := startCall(t, cast("a", 1, debugging))
			g := c.a.Gateways[0]
			c.visit(c.a)
			c.churn(g) // Or else the new history would get everything from the journal again.
			must(t, g.Process.Signal(syscall.SIGTERM))
			must(t, g.Wait(t.Context()))
			sound, err := os.ReadFile(historyOf(g))
			must(t, err)
			must(t, os.WriteFile(historyOf(g), spoil(sound), 0o600))
			must(t, g.Start())

			c.visit(c.a)
			c.awaitTrouble(g, "history.db.damaged-")
			c.visit(c.a)
			if report := c.report(g, c.id); len(report.GetSession().GetGaps()) != 1 || report.GetTotals().GetReached() != 3 {
				t.Errorf("the new history has %v, and the gaps %v", report.GetTotals(), report.GetSession().GetGaps())
			}
		})
	}
}

func TestABackupCarriesTheHistoryAndARestoreLosesNoneOfIt(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1))
	g := c.a.Gateways[0]
	c.visit(c.a)
	backup := backUp(t, g)
	c.visit(c.a)
	later := c.start()
	must(t, c.Settle(patient(t)))
	c.mustRecord(g, c.a, 2)

	must(t, g.Stop())
	mustSay(t, g, true, "stays in use", "restore", "--overwrite", backup)
	must(t, g.Start())
	c.mustRecord(leaderOf(t, c.a), c.a, 2, "restored")
	if lost := c.report(g, later); lost.GetSession().GetReleaseReason() != adhocv1.ReleaseReason_RELEASE_REASON_UNKNOWN_SESSION ||
		lost.GetTotals().GetReached() != 2 || lost.GetSession().GetInitiator() != dispatcherOf("a") {
		t.Errorf("the session that the restore has lost has %v, and is on record as %v", lost.GetTotals(), lost.GetSession())
	}

	must(t, c.a.Wipe())
	leaderOf(t, c.a)
	must(t, g.Stop())
	mustSay(t, g, true, "history.db.replaced-", "restore", "--overwrite", backup)
	must(t, g.Start())
	c.mustRecord(leaderOf(t, c.a), c.a, 1, "restored")
}

func TestTheHistoryHoldsNoSDPKeyOrPosition(t *testing.T) {
	t.Parallel()
	c := startCall(t, cast("a", 1), cast("b", 1))
	must(t, c.b.Server.Move(patient(t), &adhocv1.Position{User: userID("bob", "b"), Latitude: new(1.0001234), Longitude: new(0.0004321)}))
	request := &localv1.StartSessionRequest{Setup: setup("a")}
	request.Setup.Criteria, request.Setup.SdpOffer, request.Setup.Encrypted = nil, "v=0 secret-sdp", true
	request.Setup.Invitees = []*adhocv1.Invitee{{User: userID("bob", "b"), KeyMaterial: []byte("secret-key")}}
	started, err := c.a.Server.Client().StartSession(patient(t), request)
	must(t, err)
	must(t, c.Settle(patient(t)))
	for _, system := range c.Systems {
		g := system.Gateways[0]
		c.report(g, started.GetSessionId())
		files, err := filepath.Glob(historyOf(g) + "*")
		must(t, err)
		var all []byte
		for _, file := range files {
			content, err := os.ReadFile(file)
			must(t, err)
			if info, _ := os.Stat(file); info.Mode().Perm() != 0o600 {
				t.Errorf("%s has the mode %v", file, info.Mode())
			}
			all = append(all, content...)
		}
		for text, want := range map[string]bool{userID("bob", "b"): true, "secret": false, "c2VjcmV0": false, fmt.Sprint(1.0001234): false} {
			if bytes.Contains(all, []byte(text)) != want {
				t.Errorf("the history of %s has %q: %v", system.ID, text, !want)
			}
		}
	}
}
