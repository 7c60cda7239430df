package simulation

import (
	"slices"
	"strings"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const evaluationTime = 50 * time.Millisecond

// attachment is the MC server's stream. It drives the procedures as package
// local does, and evaluates criteria while it lasts.
type attachment struct {
	*process
	cursors map[mcid.Session]*adhoc.Cursor
	awake   map[mcid.Session]bool
	// drained is when the last delivery will have arrived.
	drained  store.Instant
	reported map[mcid.Session]*report
}

// report is what one determination has said so far.
type report struct {
	token   store.Stamp
	matches map[mcid.ID]bool
}

func (p *process) attach() {
	sessions := p.server.held()
	if p.sabotage == forgetWhoIsIn {
		sessions = nil
	}
	p.tell("%s's server attaches with %v", p, sessions)
	held, rejects := p.terms.ParseHeld(sessions)
	if rejects != nil {
		panic(rejects.String())
	}
	p.attachment = &attachment{
		process: p, cursors: map[mcid.Session]*adhoc.Cursor{}, awake: map[mcid.Session]bool{},
		reported: map[mcid.Session]*report{},
	}
	for _, e := range p.ledger {
		h, listed := held[e.id]
		if row := p.read().Session(e.id); listed || row != nil && row.Released == 0 {
			h.Session = e.id
			p.apply(func(t adhoc.Tx) { t.Attach(h) })
		}
	}
	if !p.read().Meta().Primed { // The server sends every profile, and completes.
		p.apply(func(t adhoc.Tx) {
			t.SetPrimed()
			for _, u := range p.own[:namedUsers] {
				t.RightsChanged([]mcid.ID{u.id})
			}
		})
		for row := range p.read().Sessions() {
			p.apply(func(t adhoc.Tx) { t.Review(row.ID) })
		}
	}
	if d := p.server.decider; d != nil && p.alive() {
		d.attach(p.attachment)
	}
	p.watcher.Rewind()
}

func (p *process) detach(d time.Duration) {
	if p.attachment != nil {
		p.attachment = nil
		p.in(d, p.attach)
	}
}

// in runs a function after a time, if the attachment lasts that long.
func (a *attachment) in(d time.Duration, run func()) {
	a.process.in(d, func() {
		if a.attachment == a {
			run()
		}
	})
}

func (a *attachment) soon(within time.Duration, run func()) { a.in(a.upTo(within), run) }

// wake has a session looked at in a moment.
func (a *attachment) wake(id mcid.Session) {
	if a.awake[id] {
		return
	}
	a.awake[id] = true
	a.soon(evaluationTime, func() {
		a.awake[id] = false
		a.deliver(id)
		a.evaluate(id)
	})
}

func (a *attachment) deliver(id mcid.Session) {
	r := a.read()
	row := r.Session(id)
	if row == nil {
		delete(a.cursors, id)
		return
	}
	if a.cursors[id] == nil {
		a.cursors[id] = &adhoc.Cursor{}
	}
	cursor := a.cursors[id]
	d, _ := r.Delivery(row, cursor)
	if r.OwesRequests(id, cursor) {
		a.wake(id)
	} else if r.OwesNotifications(row, cursor) {
		if d == nil {
			d = &localv1.Delivery{SessionId: string(id)}
		}
		d.Notifications = r.Notifications(row, cursor)
	}
	if d == nil {
		return
	}
	a.drained = max(a.drained, a.now.Add(a.upTo(20*time.Millisecond)))
	a.in(time.Duration(a.drained-a.now), func() { a.server.take(d) })

	var invitations []adhoc.Invitation
	for _, r := range d.GetRequests() {
		if r.GetKind() == join || r.GetKind() == admit {
			invitations = append(invitations, adhoc.Invitation{User: mcid.ID(r.GetUser()), Generation: r.GetGeneration()})
		}
	}
	if len(invitations) > 0 {
		a.in(inviteTimeout, func() { a.timeOut(id, invitations) })
	}
}

func (a *attachment) timeOut(id mcid.Session, invitations []adhoc.Invitation) {
	r := a.read()
	invitations = slices.DeleteFunc(invitations, func(i adhoc.Invitation) bool { return !r.Ringing(id, i) })
	if len(invitations) == 0 {
		return
	}
	a.tell("%s times out %v in %s", a, invitations, id)
	for _, i := range invitations {
		// One whom the gateway took to be in is given up as lost. Should that user
		// accept after all, the old request is withdrawn before the new one comes.
		// So is that of one who has given up the place to somebody who waits.
		if a.entry(id).allow(i.User, 1, 0); r.Participant(id, i.User).Joined() || a.tight {
			a.entry(id).allow(i.User, 0, 1)
		}
	}
	a.apply(func(t adhoc.Tx) { t.TimedOut(id, invitations) })
}

func (a *attachment) takeAnswers(answers []*localv1.Answer) {
	for _, answer := range answers {
		_, user, _ := strings.Cut(answer.GetRequestId(), "/sip:")
		seat := a.server.seats[place{adhoc.SessionOfAnswer(answer), mcid.ID("sip:" + user)}]
		if seat != nil && !seat.in && answer.GetOutcome() == accepted {
			seat.echoed = true
		}
	}
	var refused []*adhocv1.RefusedRecord
	a.apply(func(t adhoc.Tx) { refused = t.ServerAnswers(answers) })
	a.tell("%s's server answers %v; refused: %v", a, answers, refused)
	// A server whose acceptance is refused has a user in of whom the gateway does
	// not know, and says so by attaching again.
	for _, record := range refused {
		if answers[record.GetIndex()].GetOutcome() == accepted {
			a.detach(0)
		}
	}
}

// evaluate gives a determination its whole answer, or what has changed since.
func (a *attachment) evaluate(id mcid.Session) {
	d := a.read().Determination(id)
	terms := a.read().Scope(id).Enter
	if terms == nil {
		return
	}
	var v adhoc.Verdicts
	said := a.reported[id]
	if said == nil || said.token != d.Token {
		said = &report{token: d.Token, matches: map[mcid.ID]bool{}}
		a.reported[id], v = said, adhoc.Verdicts{Whole: true, Result: &adhocv1.SystemResult{System: string(a.id)}}
	}
	for _, u := range a.own {
		switch match := u.matches(terms); {
		case match == said.matches[u.id]:
		case match:
			said.matches[u.id], v.Add = true, append(v.Add, u.id)
		default:
			said.matches[u.id], v.Remove = false, append(v.Remove, u.id)
		}
	}
	if v.Whole || len(v.Add)+len(v.Remove) > 0 {
		a.tell("%s determines %s version %d: whole %t, +%v -%v", a, id, d.Version, v.Whole, v.Add, v.Remove)
		a.apply(func(t adhoc.Tx) { t.Determined(id, d.Token, v) })
	}
}
