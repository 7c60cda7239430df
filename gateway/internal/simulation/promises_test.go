package simulation

import (
	"fmt"
	"slices"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// promise is one of the seven promises.
type promise string

const (
	// What was acknowledged survives a kill at any moment.
	durability promise = "durability"
	// Once links work again, every system agrees on membership, with no further input.
	agreement promise = "agreement"
	// A fault by itself removes nobody within the lease, and asks nobody twice.
	steadiness promise = "steadiness"
	// Neither criteria nor a late or repeated message undo a mark.
	marks promise = "marks"
	// After a release every system stops determining: when reached, or else when its lease ends.
	closure promise = "closure"
	// A dead system holds up no other, and state stays bounded however long it is dead.
	isolation promise = "isolation"
	// Whoever should be in is asked, or is shown as waiting or withheld with the true cause.
	reach promise = "reach"
)

func (w *world) violate(p promise, format string, args ...any) {
	if w.broken[p] == "" {
		w.broken[p] = fmt.Sprintf(format, args...)
		w.tell("!!! %s is broken: %s", p, w.broken[p])
	}
}

// checkCommit runs after each commit that changes a session.
func (p *process) checkCommit(id mcid.Session) {
	e, row := p.entry(id), p.read().Session(id)
	if row == nil {
		return
	}
	if row.Released != 0 && e.primary == p.system && e.ended == 0 {
		p.tell("%s has released %s: %s", p, id, row.ReleaseReason)
		e.ended = p.now
		if reason := row.ReleaseReason; reason != adhocv1.ReleaseReason_RELEASE_REASON_NOBODY_LEFT && !e.rewound ||
			reason == adhocv1.ReleaseReason_RELEASE_REASON_NOBODY_LEFT && e.alert {
			p.violate(reach, "%s released %s for no cause (%s)", p, id, reason)
		}
	}
	p.checkLease(e, row)
	p.checkMarks(e)
	p.checkBounds(id)
}

// facts are all that a gateway has acknowledged or acted on. Notes of what has
// been delivered are not among them: losing one only has it delivered again.
type facts map[place]fact

type fact struct {
	participant store.Participant
	invitation  store.Invitation
	released    store.Instant
	version     uint64
	determines  bool
	work        int
}

func factsOf(v *store.View) facts {
	all := facts{}
	for row := range v.Sessions() {
		f := fact{released: row.Released, determines: v.Determination(row.ID) != nil, work: v.Summary(row.ID).Work}
		if c := v.Criteria(row.ID); c != nil {
			f.version = c.Version
		}
		all[place{session: row.ID}] = f
		for p := range v.Participants(row.ID, "") {
			f := fact{participant: *p}
			if p.Invitation != nil {
				f.invitation, f.participant.Invitation = *p.Invitation, nil
			}
			all[place{row.ID, p.User}] = f
		}
	}
	return all
}

// checkDurability compares what a process has loaded with what the last one had.
func (p *process) checkDurability() {
	if p.durable == nil {
		return
	}
	loaded := factsOf(p.store.View())
	var differences []string
	for _, either := range []facts{p.durable, loaded} {
		for at := range either {
			if p.durable[at] != loaded[at] {
				differences = append(differences, fmt.Sprintf("%v was %+v and is %+v", at, p.durable[at], loaded[at]))
			}
		}
	}
	if len(differences) > 0 {
		p.violate(durability, "after the restart of %s, %s", p, slices.Min(differences))
	}
}

// checkRequest holds each new request to an MC server against the ledger. It
// must have a cause other than a fault.
func (s *server) checkRequest(e *entry, r *localv1.Request, seat *seat) {
	user := mcid.ID(r.GetUser())
	switch kind := r.GetKind(); {
	case e.rewound, e.follows != nil && e.follows.rewound: // A restore takes the criteria back, also for an alert's calls.
	case kind == join || kind == admit:
		if e.allow(user, -1, 0); e.cause[user].joins < 0 {
			s.violate(steadiness, "%s is asked into %s once more, as %s, for no cause", user, e.id, r.GetRequestId())
		}
	case !seat.in && seat.echoed:
		// A late acceptance calls for one more leave or release.
	case kind == release && seat.request.GetKind() == release && e.lapsed[s.system] == 0 && !e.forgotten[s.system]:
		s.violate(steadiness, "%s is released from %s twice, now as %s", user, e.id, r.GetRequestId())
	case !seat.in:
	case kind == leave:
		if e.allow(user, 0, -1); e.cause[user].leaves < 0 && e.ended == 0 {
			s.violate(steadiness, "%s is removed from %s (%s) for no cause", user, e.id, r.GetReason())
		}
	case e.ended == 0 && e.lapsed[s.system] == 0:
		s.violate(steadiness, "%s is released from %s, which is live and whose lease has not ended", user, e.id)
	}
}

// checkLease lets a partner give up a live session only after a lease of silence.
// Its users are then asked again if the primary returns.
func (p *process) checkLease(e *entry, row *store.Session) {
	if row.Released != 0 && e.rewound && e.primary != p.system {
		e.doubtRemovals(p.system) // As after any lease, though nothing is checked of this one.
	}
	if row.Released == 0 || e.ended != 0 || e.rewound || e.lapsed[p.system] == row.Released {
		return
	}
	silence := time.Duration(row.Released - max(e.heard[p.system], row.Started))
	if row.ReleaseReason != adhocv1.ReleaseReason_RELEASE_REASON_LEASE_EXPIRED || silence < lease {
		p.violate(steadiness, "%s gave up %s (%s) after %v of silence", p, e.id, row.ReleaseReason, silence)
	}
	p.tell("the lease of %s has ended at %s", e.id, p)
	p.seen["lease expiry"]++
	e.lapsed[p.system] = row.Released
	for _, u := range p.own {
		e.allow(u.id, 1, 0)
	}
	e.doubtRemovals(p.system)
}

// checkMarks looks at the marked users' rows, at the primary or at their own system.
func (p *process) checkMarks(e *entry) {
	for _, u := range p.users {
		m, marked := e.marks[u.id]
		if !marked || e.primary != p.system && (u.home != p.system || e.rewound) {
			continue
		}
		row, primary := rowOf(p.store.View(), e.id, u.id), e.primary == p.system
		if !primary && row.Request.Generation >= m.generation && row.Live() == m.in {
			m.arrived = true
			e.marks[u.id] = m
		}
		switch {
		case !primary && row.Request.Generation <= m.generation && (!m.arrived || e.forgotten[p.system]):
			// A partner may not have heard yet.
		case !m.in && row.Live() && e.ended == 0:
			p.violate(marks, "%s has %s back in %s, though manually removed", p, u.id, e.id)
		case m.in && row.Request.Generation > m.generation && row.Request.Kind == leave &&
			row.Request.Reason == adhocv1.Reason_REASON_NO_MATCH:
			p.violate(marks, "%s takes %s out of %s, though marked stay-in", p, u.id, e.id)
		}
	}
}

// checkHeard runs when a primary has answered a heartbeat that named its session.
func (p *process) checkHeard(e *entry, sent store.Instant) {
	if e.heard[p.system] = p.now; e.ended != 0 && e.ended < sent {
		p.checkStopped(e.id, "a heartbeat")
	}
}

func (p *process) checkStopped(id mcid.Session, after string) {
	if p.read().Determination(id) != nil && p.entry(id).ended != 0 {
		p.violate(closure, "%s still determines for %s, which is over, after %s", p, id, after)
	}
}

// checkClosure covers the systems that a release has not reached. A message that
// was on its way may have renewed a lease, and a gateway that starts waits a while.
func (p *process) checkClosure() {
	for _, e := range p.ledger {
		switch {
		case e.ended == 0:
		case e.primary == p.system:
			p.checkStopped(e.id, "its own release")
		case p.now > max(e.ended.Add(time.Second+longestDelay+lease), p.since.Add(leaseGrace)):
			if row := p.read().Session(e.id); row != nil && p.now > row.Started.Add(lease) {
				p.checkStopped(e.id, "the end of its lease")
			}
		}
	}
}

// checkBounds holds a session's rows to a number that depends on the users alone.
func (p *process) checkBounds(id mcid.Session) {
	summary := p.read().Summary(id)
	rows := summary.Total().Rows + summary.Work
	for range p.read().Pieces(id) {
		rows++
	}
	if bound := len(p.users) + 2*namedUsers; rows > bound {
		p.violate(isolation, "%s keeps %d rows for %s, and there are %d users", p, rows, id, len(p.users))
	}
}
