package simulation

import (
	"fmt"
	"maps"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// decider is an MC server's side of a session that it decides. It keeps a leg for
// each user who is said to match, until that user or the gateway ends it.
type decider struct {
	*server
	*entry
	// asked is the store that is known to have the criteria, and revision that of its last matches.
	asked    string
	revision uint64
	matches  map[string]bool
	legs     map[string]*leg
}

type leg struct {
	id string
	in bool
}

// playDecided plays one history of a session that the server of the first system decides.
func (w *world) playDecided() {
	defer w.close()
	w.squeezed, w.weather = false, pick(w, []float64{0, 0.03, 0.1, 0.2})
	w.populate(1000, 0)
	w.pass(time.Second)
	a := w.systems[0]
	e := w.newEntry(a, &user{id: "sip:group@a.example"})
	d := &decider{server: a.server, entry: e, matches: map[string]bool{}, legs: map[string]*leg{}}
	e.group, a.server.decider, w.ledger = string(e.initiator.id), d, []*entry{e}
	d.choose()
	for range steps {
		w.pass(w.upTo(pick(w, []time.Duration{30 * time.Millisecond, 1500 * time.Millisecond})))
		switch u, n := pick(w, w.users[namedUsers:]), w.rng.IntN(100); {
		case n < 25:
			w.strike(pick(w, w.systems))
		case n < 30:
			u.home.server.lose(e, u)
		case n < 70:
			w.move([]*user{u})
		case n < 80:
			w.leave(e, u)
		case n < 90:
			d.choose()
		case d.matches[string(u.id)]:
			d.invite(string(u.id))
		}
	}
	w.tell("the faults stop")
	w.calm, w.weather = true, 0
	if w.awaitAgreement(agreement); len(w.broken) == 0 {
		d.release()
		w.awaitAgreement(closure)
	}
}

func (d *decider) choose() {
	d.terms, d.asked = d.someCriteria(), ""
	d.terms.Systems = []string{"b", "c"}
	d.find()
}

func (d *decider) find() {
	d.request(fmt.Sprintf("find %v", d.terms), func(t adhoc.Tx) error {
		_, err := t.FindUsers(d.id, &localv1.FindUsersRequest{GroupId: d.group, Service: adhocv1.Service_SERVICE_MCPTT, Criteria: d.terms})
		return err
	})
	if p := d.process; p != nil && p.attachment != nil {
		d.asked = p.read().Meta().StoreID
	}
}

// invite makes a leg, in place of any that the user has. Should the gateway not get it, the next attachment says so.
func (d *decider) invite(user string) {
	d.events++
	d.legs[user] = &leg{id: fmt.Sprint("leg", d.events)}
	d.allow(mcid.ID(user), 1, 1)
	d.seen["leg"]++
	d.request("invite "+user+" as "+d.legs[user].id, func(t adhoc.Tx) error {
		_, err := t.InviteUsers(d.id, &localv1.InviteUsersRequest{
			Setup: &adhocv1.Setup{GroupId: d.group, Initiator: d.group, Service: adhocv1.Service_SERVICE_MCPTT},
			Legs:  []*localv1.Leg{{LegId: d.legs[user].id, User: user, SdpOffer: "the offer of " + d.legs[user].id}},
		})
		return err
	})
}

func (d *decider) dismiss(user string) {
	if l := d.legs[user]; l != nil {
		delete(d.legs, user)
		d.allow(mcid.ID(user), 0, 1)
		d.request("end "+l.id, func(t adhoc.Tx) error {
			return t.EndLegs(&localv1.EndLegsRequest{GroupId: d.group, Legs: []*localv1.Leg{{LegId: l.id, User: user}}})
		})
	}
}

func (d *decider) release() {
	d.ended = d.now
	d.request("stop finding", func(t adhoc.Tx) error { return t.StopFinding(d.group) })
	for _, user := range slices.Sorted(maps.Keys(d.legs)) {
		d.dismiss(user)
	}
}

// attach compares the legs, as package local does, and goes on from the last matches.
func (d *decider) attach(a *attachment) {
	if d.ended != 0 {
		d.release()
		return
	}
	var over []*localv1.LegOutcome
	for _, user := range slices.Sorted(maps.Keys(d.legs)) {
		over = append(over, a.read().HeldLeg(mcid.ID(d.group), mcid.ID(user), d.legs[user].id))
	}
	a.apply(func(t adhoc.Tx) {
		t.AttachLegs(d.id, func(_, user mcid.ID, id string) bool {
			return d.legs[string(user)] != nil && d.legs[string(user)].id == id
		})
	})
	if d.asked == a.read().Meta().StoreID {
		a.cursors[d.id] = &adhoc.Cursor{}
		a.cursors[d.id].ResumeMatches(d.revision)
	} else {
		d.find()
	}
	d.take(&localv1.Delivery{Legs: over})
}

func (d *decider) take(delivery *localv1.Delivery) {
	for _, o := range delivery.GetLegs() {
		l := d.legs[o.GetUser()]
		if l == nil || l.id != o.GetLegId() || o.GetOutcome() == 0 || l.in && o.GetOutcome() == accepted {
			continue
		}
		if d.tell("%s's server hears %v", d.system, o); o.GetOutcome() == accepted {
			l.in = true
			d.allow(mcid.ID(o.GetUser()), 0, -1) // From now on a fault is no cause to take the user out.
			continue
		}
		if delete(d.legs, o.GetUser()); l.in {
			d.allow(mcid.ID(o.GetUser()), 0, 1)
		}
		if o.GetOutcome() == done && d.matches[o.GetUser()] && d.ended == 0 {
			d.invite(o.GetUser())
		}
	}
	if m := delivery.GetMatches(); m != nil && d.ended == 0 {
		d.follow(m)
	}
}

func (d *decider) follow(m *localv1.Matches) {
	d.tell("%s's server hears %v", d.system, m)
	gone := m.GetRemove()
	if d.revision = m.GetRevision(); m.GetWhole() {
		gone = slices.DeleteFunc(slices.Sorted(maps.Keys(d.matches)), func(user string) bool { return slices.Contains(m.GetAdd(), user) })
	}
	for _, user := range gone {
		delete(d.matches, user)
		d.dismiss(user)
	}
	for _, user := range m.GetAdd() {
		if d.matches[user] = true; d.legs[user] == nil {
			d.invite(user)
		}
	}
}

// disagreement says how the server's picture of a user differs from the truth, or returns "".
func (d *decider) disagreement(u *user) string {
	l, seat := d.legs[string(u.id)], u.home.server.seat(d.id, u.id)
	switch {
	case seat.in != (l != nil && l.in):
		return fmt.Sprintf("%s is in at its own server: %t; the deciding server has the leg %+v", u.id, seat.in, l)
	case d.ended == 0 && d.verdict(u) == surely(!d.matches[string(u.id)]):
		return fmt.Sprintf("the deciding server takes it that %s matches: %t", u.id, d.matches[string(u.id)])
	}
	return ""
}
