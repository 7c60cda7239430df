package siptest

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"testing"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/store"
)

// A dialog is stored just ahead of the answer that it led to. A crash between the two is too brief
// to aim at, so the test makes its result: the user's row from before the 200, and the dialog from after it.
func TestAnAcceptanceThatACrashHasLostIsFetchedAgainWithItsMedia(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{{ID: bob, Traits: []string{medics}, Silent: true}}})
	p.call(medics)
	becomes(p, "times that bob was rung", func() int { return p.b.SIP.Rung(bob) }, 1)
	session := mcid.Session(p.b.session().GetSessionId())
	var ringing store.Participant
	p.b.whileStopped(func(tx *store.Txn) { ringing = *tx.Participant(session, bob) })

	p.rig.Link("a", "b").Cut()
	p.b.put(medic(bob))
	becomes(p, "joined at b", p.b.joined, []string{bob})
	p.b.whileStopped(func(tx *store.Txn) { tx.PutParticipant(ringing) })
	p.rig.Link("a", "b").Heal()

	p.in(bob)
	_, heard := p.a.leg(bob).SDP()
	answered, _ := p.b.leg(bob).SDP()
	equal(p, "the answer that the caller's server has", heard, answered)
	equal(p, "times rung", p.b.SIP.Rung(bob), 1)
}

// whileStopped stops the gateway, runs a command on its journal, and starts it again.
func (s *system) whileStopped(command func(*store.Txn)) {
	must(0, s.Stop())
	quiet := slog.New(slog.DiscardHandler)
	journal := must(store.OpenFile(filepath.Join(s.Dir, "data"), quiet))
	rows := store.New(journal, noProfiles{}, quiet)
	ctx, done := context.WithCancel(s.pair.ctx)
	var failed error
	err := rows.Run(ctx, func(term context.Context) {
		defer done()
		failed = rows.Do(term, store.Urgent, func(tx *store.Txn) error {
			command(tx)
			return nil
		})
	})
	must(0, errors.Join(err, failed, journal.Close(), s.Start()))
	s.pair.settle()
}

type noProfiles struct{}

func (noProfiles) PutProfile(*adhocv1.Profile) {}
func (noProfiles) Delete(mcid.ID)              {}
func (noProfiles) Reset()                      {}
