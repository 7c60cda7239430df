package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
)

// awaitStatus asks for a system's status until it shows something.
func awaitStatus(ctx context.Context, system *rig.System, what string, shows func(*adminv1.Status) bool) error {
	for look := time.Tick(5 * time.Millisecond); ; <-look {
		status, err := system.Admin.GetStatus(ctx, &adminv1.GetStatusRequest{})
		if err != nil {
			return fmt.Errorf("waiting until %s: %w", what, err)
		}
		if shows(status) {
			return nil
		}
	}
}

// record has the primary write what its history still owes.
func (f *fleet) record(ctx context.Context) error {
	if f.primary.Gateways[0].Config.History.Disabled {
		return nil
	}
	began := time.Now()
	// A question to the history is answered only when all before it is written.
	if _, err := f.primary.Admin.ListSessions(ctx, &adminv1.ListSessionsRequest{IncludePast: true, PageSize: 1}); err != nil {
		return err
	}
	var history *adminv1.History
	err := awaitStatus(ctx, f.primary, "the history is written", func(s *adminv1.Status) bool {
		history = s.GetHistory()
		return !history.GetRecording() || !history.GetWrittenTime().AsTime().Before(began)
	})
	if err == nil && (!history.GetRecording() || history.GetGapCount() > 0) {
		err = errors.New("the history has not kept the whole record")
	}
	return err
}

func withoutHistory(c *config.Config) { c.History.Disabled = true }

// everybody selects all the users but the dispatcher.
var everybody = &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: "role", Values: roles}}}

// historyPositions compares the rate of positions with the history and without.
// Two gateways take turns, and each pass is charged for all that it gave the history to write.
func (t *trial) historyPositions(ctx context.Context) ([]Result, error) {
	const passes = 5
	c, err := t.newCrowd()
	if err != nil {
		return nil, err
	}
	var sides [2]march
	var rates [2][]float64
	err = t.withFleet(ctx, layout{systems: 1, primary: sides[0].count, configure: withoutHistory}, func(without *fleet) error {
		return t.withFleet(ctx, layout{systems: 1, primary: sides[1].count}, func(with *fleet) (err error) {
			fleets := [2]*fleet{without, with}
			for i, f := range fleets {
				if sides[i].sessions, err = f.gather(ctx, c); err != nil {
					return err
				}
			}
			if err := with.record(ctx); err != nil {
				return err
			}
			for turn := range 2 * passes {
				i := (turn + 1) / 2 % 2 // Neither is always the first.
				phase := fmt.Sprint([]string{"without", "with"}[i], "-", turn/2+1)
				_, took, err := fleets[i].pass(ctx, c, &sides[i], phase)
				if err != nil {
					return err
				}
				rates[i] = append(rates[i], c.rate(took))
				t.say("%s: %.0f positions/s", phase, c.rate(took))
			}
			return errors.Join(
				without.checkCrowd(ctx, c, sides[0].sessions, sides[0].at), with.checkCrowd(ctx, c, sides[1].sessions, sides[1].at))
		})
	})
	if err != nil {
		return nil, err
	}
	return []Result{compare(median(rates[1]), median(rates[0]), positionsPerSecond)}, nil
}

// historyChange compares the time of a change with the history and without. They take turns.
func (t *trial) historyChange(ctx context.Context) ([]Result, error) {
	const runs = 3
	var medians [2][]float64
	for turn := range 2 * runs {
		i, door := (turn+1)/2%2, newDoor(t.steadyEntries())
		l, phase := layout{systems: 2, partners: door.observe}, "with"
		if i == 0 {
			l.configure, phase = withoutHistory, "without"
		}
		t.say("%s the history", phase)
		if err := t.withFleet(ctx, l, func(f *fleet) error {
			times, err := f.enter(ctx, door, fmt.Sprint(phase, "-", turn/2+1))
			if err == nil {
				medians[i] = append(medians[i], median(times))
				err = f.record(ctx)
			}
			return err
		}); err != nil {
			return nil, err
		}
	}
	return []Result{compare(median(medians[1]), median(medians[0]), milliseconds)}, nil
}

// releasedHeap compares the live heap after 100 released sessions of 50,000 matches with that after 2.
func (t *trial) releasedHeap(ctx context.Context) ([]Result, error) {
	users, sessions, places := t.scaled(50_000, unitSize), max(t.scaled(100, 1), 3), config.Default().Policy.MaxParticipants
	var early, late float64
	limit := func(c *config.Config) { c.Policy.MaxParticipants = places }
	err := t.withFleet(ctx, layout{systems: 1, configure: limit}, func(f *fleet) error {
		if err := enrol(ctx, f.primary, 0, scatter(t.random, users, middle, 100_000)); err != nil {
			return err
		}
		return f.profiled("", func() (err error) {
			for n := 1; n <= sessions; n++ {
				if err := f.callAndRelease(ctx, users, places); err != nil {
					return err
				}
				if n != 2 && n%10 != 0 && n != sessions {
					continue
				}
				if err := f.record(ctx); err != nil {
					return err
				}
				if late, err = f.heapOf(f.primary); err != nil {
					return err
				}
				if t.say("after %d sessions of %d matches: %.1f MB", n, users, late/1e6); n == 2 {
					early = late
				}
			}
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	return []Result{compare(late, early, heapBytes)}, nil
}

// callAndRelease calls everybody to a session of so many places, releases it, and waits until its rows have gone.
func (f *fleet) callAndRelease(ctx context.Context, users, places int) error {
	sessions, err := f.callAll(ctx, everybody)
	if err != nil {
		return err
	}
	session, err := f.primary.Admin.GetSession(ctx, &adminv1.GetSessionRequest{SessionId: sessions[0]})
	if err != nil {
		return err
	}
	if c := session.GetCounts(); int(c.GetJoined()+c.GetWaiting()) != users+1 || int(c.GetJoined()) < min(places, users+1) {
		return fmt.Errorf("of %d users and %d places, session %s has %v", users+1, places, sessions[0], c)
	}
	if err := f.release(ctx, sessions[0]); err != nil {
		return err
	}
	if err := awaitStatus(ctx, f.primary, "the released session has left memory", func(s *adminv1.Status) bool {
		return s.GetBudget().GetRows().GetUsed() == 0
	}); err != nil {
		return err
	}
	return f.Settle(ctx)
}

// reportGrowth compares the report on 100,000 spells with that on 10,000, as JSON and as a page.
func (t *trial) reportGrowth(ctx context.Context) ([]Result, error) {
	const runs, spellsEach = 5, 2 // Each user is asked, and then in.
	var asJSON, asPage []float64
	small := t.scaled(10_000/spellsEach, unitSize)
	for _, users := range []int{small, 10 * small} {
		if err := t.withFleet(ctx, layout{systems: 1}, func(f *fleet) error {
			if err := enrol(ctx, f.primary, 0, scatter(t.random, users, middle, 100_000)); err != nil {
				return err
			}
			sessions, err := f.callAll(ctx, everybody)
			if err != nil {
				return err
			}
			if err := f.record(ctx); err != nil {
				return err
			}
			var report *adminv1.Report
			var reports, pages []float64
			if err := f.profiled(fmt.Sprint(spellsEach*users), func() (err error) {
				if reports, err = timed(runs, func() (err error) {
					report, err = f.primary.Admin.GetReport(ctx, &adminv1.GetReportRequest{SessionId: sessions[0]})
					return err
				}); err != nil {
					return err
				}
				pages, err = timed(runs, func() error {
					_, err := f.primary.Admin.ExportReport(ctx,
						&adminv1.ExportReportRequest{SessionId: sessions[0], Format: adminv1.ReportFormat_REPORT_FORMAT_HTML})
					return err
				})
				return err
			}); err != nil {
				return err
			}
			asJSON, asPage = append(asJSON, median(reports)), append(asPage, median(pages))
			t.say("%d spells as JSON: %s; as a page: %s", spellsEach*users, spread(reports), spread(pages))
			return checkReport(report, userIDs(f.primary.ID, 0, users), spellsEach)
		}); err != nil {
			return nil, err
		}
	}
	return []Result{compare(asJSON[1], asJSON[0], milliseconds), compare(asPage[1], asPage[0], milliseconds)}, nil
}

// checkReport is an error unless a report has reached exactly the wanted users, each in so many spells.
func checkReport(report *adminv1.Report, want []string, spells int) error {
	var reached []string
	for _, u := range report.GetUsers() {
		if u.GetReach() == adminv1.Reach_REACH_REACHED && len(u.GetSpells()) == spells && u.GetUser() != dispatcher {
			reached = append(reached, u.GetUser())
		}
	}
	return sameUsers("in its report", report.GetSession().GetSessionId(), reached, want)
}
