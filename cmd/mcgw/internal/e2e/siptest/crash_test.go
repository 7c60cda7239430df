package siptest

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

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

// Likewise a dialog is stored just ahead of its invitation. The test takes the session away, and puts the
// dialog back to how it was first stored.
func TestAnInvitationThatACrashHasLostStillRingsItsUser(t *testing.T) {
	p := start(t, side{}, side{users: []sipsim.User{{ID: bob}}})
	p.rig.Link("a", "b").Cut()
	invite, final := p.invitation(bob), make(chan *sipsim.Message, 1)
	go func() {
		response, _ := p.a.SIP.Dial(p.ctx, group, bob, invite)
		final <- response
	}()
	p.until("the gateway has the session", func() bool { return p.a.session() != nil })
	session := mcid.Session(p.a.session().GetSessionId())
	p.a.whileStopped(func(tx *store.Txn) {
		tx.Purge(session, math.MaxInt)
		for _, memo := range slices.Collect(tx.Memos()) {
			tx.SetMemo(store.Memo{Name: memo.Name, Value: asFirstStored(memo.Value, invite)})
		}
	})
	p.rig.Link("a", "b").Heal()

	p.answered(<-final, 200)
	p.in(bob)
	equal(p, "times rung", p.b.SIP.Rung(bob), 1)
}

// asFirstStored returns a leg's memo with its INVITE, and with no session.
func asFirstStored(memo []byte, invite *sipsim.Message) []byte {
	type fields = map[int]any
	var headers []fields
	for _, line := range invite.Headers {
		name, value, _ := strings.Cut(line, ": ")
		headers = append(headers, fields{1: name, 2: value})
	}
	var leg map[int]cbor.RawMessage
	must(0, cbor.Unmarshal(memo, &leg))
	delete(leg, 4)
	leg[18] = must(cbor.Marshal(fields{10: headers, 11: invite.Body}))
	return must(cbor.Marshal(leg))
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
