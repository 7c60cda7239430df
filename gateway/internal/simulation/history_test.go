package simulation

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/store"
)

const (
	steps = 50
	// restingSteps are played one at a time after the faults, when their effect is certain.
	restingSteps = 6
	maxSessions  = 6
	// crowd is more users than one command deals with.
	crowd = 520
)

// play plays one history: users act and faults strike, then the faults stop.
func (w *world) play() {
	defer w.close()
	limit, extra := pick(w, []int{4, 1000, 1000}), 0
	if w.chance(0.01) {
		limit, extra = pick(w, []int{300, 1000}), crowd
	}
	w.governed = w.chance(0.6)
	w.tight = w.governed || limit < 1000
	w.weather = pick(w, []float64{0, 0.03, 0.1, 0.2})
	w.tell("the limit is %d, and mishaps have a chance of %v", limit, w.weather)
	w.populate(limit, extra)
	w.pass(time.Second)
	for _, s := range w.systems {
		w.startSession(s)
	}
	for range steps {
		w.pass(w.upTo(pick(w, []time.Duration{30 * time.Millisecond, 1500 * time.Millisecond})))
		if w.squeezed && w.chance(0.15) {
			pick(w, w.systems).squeeze()
		}
		if w.chance(0.25) {
			w.strike(pick(w, w.systems))
		} else {
			w.act()
		}
	}
	w.tell("the faults stop")
	w.calm, w.weather = true, 0
	if w.squeezed {
		for _, s := range w.systems {
			s.relieve()
		}
	}
	if w.chance(0.3) {
		w.outlive(pick(w, w.systems), 8)
	}
	w.awaitAgreement(agreement)
	w.resting = true
	for range restingSteps {
		w.actAtRest()
	}
}

// actAtRest lets something happen, and checks its effect.
func (w *world) actAtRest() {
	unmatched := map[place]bool{}
	for _, e := range w.ledger {
		for _, s := range w.systems {
			if !e.asks(s) || e.adrift() || w.overQuota(e.primary, s) {
				delete(e.accepted, s)
			} else if s.takes(e.primary, e.terms) {
				e.accepted[s] = e.terms
			}
		}
		for id := range e.choseOut {
			u := w.user(id)
			unmatched[place{e.id, id}] = e.verdict(u) == no && !w.overQuota(e.primary, u.home)
		}
	}
	w.act()
	for _, e := range w.ledger {
		// A new match ends a user's choice.
		maps.DeleteFunc(e.choseOut, func(id mcid.ID, _ bool) bool {
			return unmatched[place{e.id, id}] && e.verdict(w.user(id)) == yes
		})
	}
	w.pass(3 * heartbeatInterval)
	if w.disagreement() != "" {
		w.awaitAgreement(agreement)
	}
	w.checkReach(reach)
}

func (w *world) user(id mcid.ID) *user {
	return w.users[slices.IndexFunc(w.users, func(u *user) bool { return u.id == id })]
}

func (w *world) close() {
	for _, s := range w.systems {
		if s.process != nil {
			s.process.stop()
		}
	}
}

// outlive has the others carry on, and agree, while one system is dead.
func (w *world) outlive(s *system, acts int) {
	w.tell("%s dies", s)
	if s.dead = true; s.process != nil {
		s.process.kill(0)
	}
	for range acts {
		w.act()
		w.pass(w.upTo(300 * time.Millisecond))
	}
	w.awaitAgreement(isolation)
	s.dead = false
	s.start()
}

// strike lets one fault happen to a system.
func (w *world) strike(s *system) {
	p := s.process
	if p == nil {
		return
	}
	span := w.upTo(pick(w, []time.Duration{time.Second, lease / 2, 2 * lease}))
	fault := pick(w, []string{
		"partition", "partition", "one-way partition", "crash", "crash", "failed append", "failed append",
		"stale leader", "detachment", "server restart", "wipe", "backup", "backup", "restore", "restore",
	})
	if fault == "restore" && s.backup == nil {
		fault = "backup"
	}
	if s.server.decider != nil && (fault == "wipe" || fault == "server restart") {
		fault = "crash" // After those, the server would start another session.
	}
	w.tell("%s: %s (%v)", s, fault, span)
	w.seen[fault]++
	switch fault {
	case "partition", "one-way partition":
		other := w.systems[(slices.Index(w.systems, s)+1+w.rng.IntN(2))%3]
		if w.cut(s, other, span); fault == "partition" {
			w.cut(other, s, span)
		}
	case "crash":
		p.kill(span)
	case "failed append":
		p.doomed, p.lands = true, w.chance(0.5)
		s.failNext(p.lands)
	case "stale leader":
		last := p.read()
		p.kill(0)
		w.after(w.upTo(time.Second), func() { s.haunt(last) })
	case "detachment":
		p.detach(span)
	case "server restart":
		p.detach(span)
		s.server.restart()
	case "wipe":
		p.kill(span / 4)
		s.wipe()
	case "backup":
		s.backup = s.backUp()
	case "restore":
		p.kill(span / 4)
		s.restore()
	}
}

func (w *world) cut(from, to *system, d time.Duration) {
	w.tell("nothing passes from %s to %s", from, to)
	w.cuts[[2]*system{from, to}]++
	w.after(d, func() { w.cuts[[2]*system{from, to}]-- })
}

// haunt sends all that a leader owed when it was paused and succeeded.
func (s *system) haunt(last adhoc.Reader) {
	for _, to := range s.systems {
		if to == s {
			continue
		}
		s.call(to, last.Heartbeat(to.id).Request, ignore)
		for row := range last.Sessions() {
			if m := last.Owed(row.ID, to.id); m != nil {
				s.call(to, m.Request, ignore)
			}
		}
	}
}

func ignore(proto.Message, error) {}

// act lets one user do something.
func (w *world) act() {
	e, u := pick(w, w.ledger), pick(w, w.systems).own[w.rng.IntN(namedUsers)]
	switch n := w.rng.IntN(100); {
	case w.governed && w.chance(0.25):
		w.govern(e, u)
	case w.governed && w.chance(0.1) && len(w.ledger) < maxSessions:
		w.raiseOrCall(u.home)
	case n < 4:
		u.home.server.lose(e, u)
	case n < 35:
		w.move([]*user{u})
	case n < 40:
		w.move(u.home.own[namedUsers-1:])
	case n < 62:
		w.modifyParticipants(e, u)
	case n < 75:
		w.modifyCriteria(e)
	case n < 84:
		w.leave(e, u)
	case n < 93:
		w.rejoin(e, u)
	case n < 96:
		w.release(e)
	case len(w.ledger) < maxSessions:
		w.startSession(u.home)
	}
}

// request runs what an attached MC server asks for, and reports whether it took effect.
func (s *system) request(what string, run func(adhoc.Tx) error) bool {
	if s.process == nil || s.process.attachment == nil {
		return false
	}
	err := s.process.do(run)
	s.tell("%s: %s (error: %v)", s, what, err)
	return tookEffect(err)
}

func (e *entry) actor() adhoc.Actor { return adhoc.Actor{User: string(e.initiator.id)} }

func (w *world) move(users []*user) {
	team := pick(w, teams)
	w.tell("%s moves to %s, with %d more", users[0].id, team, len(users)-1)
	for _, u := range users {
		u.team = team
	}
	w.reevaluate(users)
}

// reevaluate takes up a change to some users of one system.
func (w *world) reevaluate(users []*user) {
	for _, e := range w.ledger {
		e.rematch(users)
		if p := users[0].home.process; p != nil && p.attachment != nil {
			p.attachment.wake(e.id)
		}
	}
}

func (w *world) someCriteria() *adhocv1.Criteria {
	first := w.rng.IntN(len(teams))
	values := teams[first:min(first+1+w.rng.IntN(2), len(teams))]
	terms := &adhocv1.Criteria{Attributes: []*adhocv1.Attribute{{Key: pick(w, keys), Values: values}}}
	if w.chance(0.25) {
		terms.Systems = pick(w, [][]string{{"a", "b"}, {"b", "c"}, {"a", "c"}, {"b"}})
	}
	return terms
}

func (w *world) startSession(s *system) {
	e, setup := w.newEntry(s, s.own[0]), &adhocv1.Setup{}
	if w.chance(0.75) {
		e.terms = w.someCriteria()
		setup.Criteria = e.terms
	} else {
		for _, home := range w.systems {
			u := home.own[1+w.rng.IntN(namedUsers-1)]
			setup.Invitees = append(setup.Invitees, &adhocv1.Invitee{User: string(u.id)})
			e.byHand(u.id, true, true, 0)
		}
	}
	w.start(e, setup)
}

// raiseOrCall has a user call the group of an alert of any system, or else raise one.
func (w *world) raiseOrCall(s *system) {
	i := slices.IndexFunc(w.ledger, func(e *entry) bool { return e.alert && e.ended == 0 })
	if i < 0 {
		e := w.newEntry(s, s.own[2])
		e.alert, e.terms = true, w.someCriteria()
		w.start(e, &adhocv1.Setup{Criteria: e.terms, CallType: adhocv1.CallType_CALL_TYPE_EMERGENCY})
		return
	}
	alert := w.ledger[i]
	if w.chance(0.5) {
		s = alert.primary
	}
	e := w.newEntry(s, s.own[0])
	e.follows, e.raiser, e.terms = alert, alert.initiator, alert.terms
	e.byHand(e.raiser.id, true, true, 0)
	w.seen[fmt.Sprint("call on an alert of its own system: ", s == alert.primary)]++
	w.start(e, &adhocv1.Setup{GroupId: alert.group})
}

func (w *world) start(e *entry, setup *adhocv1.Setup) {
	setup.Service, setup.Initiator, setup.SdpOffer = adhocv1.Service_SERVICE_MCPTT, string(e.initiator.id), "v=0"
	if e.primary.request(fmt.Sprintf("start %s (alert: %t) with %v", e.id, e.alert, setup), func(t adhoc.Tx) error {
		_, err := t.Start(adhoc.Start{ID: e.id, RequestID: string(e.id), Setup: setup, Alert: e.alert})
		if err == nil {
			e.group = t.Session(e.id).Description.Message.GetGroupId()
		}
		return err
	}) {
		e.allow(e.initiator.id, 1, 0)
		e.rematch(w.users)
		w.ledger = append(w.ledger, e)
	}
}

func (w *world) modifyParticipants(e *entry, u *user) {
	in, marked := w.chance(0.5), w.chance(0.7)
	indicator := new(marked && w.sabotage != dropMarks)
	add, remove := []*adhocv1.Invitee{{User: string(u.id), StayIn: indicator}}, []*adhocv1.Removal(nil)
	if !in {
		add, remove = nil, []*adhocv1.Removal{{User: string(u.id), ManuallyRemove: indicator}}
	}
	var refused []*adhocv1.RefusedUser
	var generation uint64
	if e.primary.request(fmt.Sprintf("in %s add %v, remove %v", e.id, add, remove), func(t adhoc.Tx) (err error) {
		change, err := t.ModifyParticipants(string(e.id), e.actor(), add, remove)
		refused = change.Refused
		generation = rowOf(t.View, e.id, u.id).Request.Generation
		return err
	}) && (len(refused) == 0 || in && leavesAMark(refused[0])) {
		if e.byHand(u.id, in, marked, generation); w.resting && !w.overQuota(e.primary, u.home) {
			delete(e.choseOut, u.id)
		}
	}
}

// leavesAMark reports whether a refused addition takes effect once its cause has gone.
func leavesAMark(refused *adhocv1.RefusedUser) bool {
	reason := refusal.Reason(refused.GetRefusal().GetReason())
	return reason != refusal.TooManyParticipants && reason != refusal.LimitExceeded
}

func (w *world) modifyCriteria(e *entry) {
	terms := w.someCriteria()
	if e.primary.request(fmt.Sprintf("give %s the criteria %v", e.id, terms), func(t adhoc.Tx) error {
		_, err := t.ModifyCriteria(string(e.id), e.actor(), terms)
		return err
	}) {
		e.follows = nil
		for _, affected := range w.ledger {
			if affected == e || affected.follows == e {
				affected.terms = terms
				affected.rematch(w.users)
			}
		}
	}
}

func (w *world) leave(e *entry, u *user) {
	if !u.home.server.isIn(e.id, u.id) {
		return
	}
	var generation uint64
	if u.home.request(fmt.Sprintf("%s leaves %s", u.id, e.id), func(t adhoc.Tx) (err error) {
		generation, err = t.Leave(string(e.id), string(u.id))
		return err
	}) {
		u.home.server.depart(e.id, u.id, generation)
	}
}

func (w *world) rejoin(e *entry, u *user) {
	var forward *federationv1.RejoinRequest
	var named *store.Session
	if u.home.request(fmt.Sprintf("%s rejoins %s", u.id, e.id), func(t adhoc.Tx) (err error) {
		named, forward, err = t.Rejoin(e.group, string(u.id))
		return err
	}) {
		// The group ID of an alert also names the call that follows it.
		if w.entry(named.ID).allow(u.id, 1, 0); forward != nil {
			u.home.call(e.primary, forward, ignore)
		}
	}
}

func (w *world) release(e *entry) {
	var generation uint64
	if e.primary.request("release "+string(e.id), func(t adhoc.Tx) (err error) {
		generation, err = t.Release(string(e.id), e.actor())
		return err
	}) {
		e.ended = w.now
		e.primary.server.depart(e.id, e.initiator.id, generation)
	}
}
