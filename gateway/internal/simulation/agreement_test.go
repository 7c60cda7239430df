package simulation

import (
	"fmt"
	"maps"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/store"
)

// patience is how long systems get to agree: for the longest fault to end, and
// for a silent user to be asked again.
const patience = 2*lease + longestDelay + 3*(inviteTimeout+reinviteInterval)

// awaitAgreement checks that the systems that are not dead come to agree, and
// still do when every late message has arrived.
func (w *world) awaitAgreement(p promise) {
	var since store.Instant
	for deadline := w.now.Add(patience); ; w.pass(2 * time.Second) {
		switch difference := w.disagreement(); {
		case difference != "" && w.now > deadline:
			w.violate(p, "%s", difference)
			return
		case difference != "":
			since = 0
		case since == 0:
			since = w.now
		case w.now >= since.Add(longestDelay):
			if p == agreement {
				p = reach
			}
			w.checkReach(p)
			return
		}
	}
}

// disagreement returns the first way in which the systems differ from each other
// or from the ledger, or "".
func (w *world) disagreement() string {
	for _, s := range w.systems {
		if !s.dead && (s.process == nil || s.process.attachment == nil) {
			return fmt.Sprintf("%s is not serving", s)
		}
		for _, other := range w.systems {
			if w.cuts[[2]*system{s, other}] > 0 {
				return fmt.Sprintf("nothing passes from %s to %s yet", s, other)
			}
		}
	}
	for _, e := range w.ledger {
		for _, s := range w.systems {
			if s.dead || e.primary.dead {
				continue
			}
			if difference := s.process.disagreement(e); difference != "" {
				return fmt.Sprintf("in %s, %s", e.id, difference)
			}
		}
	}
	return ""
}

func (p *process) disagreement(e *entry) string {
	here, primary := p.read(), e.primary.process.read()
	if p.overQuota(e.primary, p.system) && (primary.Deferred(e.id, p.id) != nil || primary.Deferred(e.source().id, p.id) != nil) {
		return "" // It is not in the session, and reach checks that this shows.
	}
	if e.primary != p.system && (here.Owes(e.id, e.primary.id) || primary.Owes(e.id, p.id)) {
		return fmt.Sprintf("messages are still owed between %s and %s", p, e.primary)
	}
	joined := map[string]bool{}
	for row := range primary.Participants(e.id, "") {
		// Whoever is to leave counts as in until the user's system has said otherwise.
		if row.Joined() || row.Listed && (p.world.system(row.System).dead || primary.Deferred(e.id, row.System) != nil) {
			joined[string(row.User)] = true
		}
	}
	for _, u := range p.own {
		if d := e.primary.server.decider; d != nil && d.disagreement(u) != "" {
			return d.disagreement(u)
		}
		own, decided := rowOf(here.View, e.id, u.id), rowOf(primary.View, e.id, u.id)
		switch in := p.server.isIn(e.id, u.id); {
		case own.Pending.Kind != 0 && e.ended == 0:
			return fmt.Sprintf("%s never answers %+v", u.id, own.Pending)
		case in != own.Live() || in != own.Joined() || in != decided.Joined():
			return fmt.Sprintf("%s is in at its server: %t; its gateway has %+v, and the primary %+v",
				u.id, in, own, decided)
		case e.ended == 0 && e.verdict(u) == surely(!decided.Match):
			return fmt.Sprintf("the primary has the verdict %t for %s", decided.Match, u.id)
		case in && e.mustBeOut(u):
			return fmt.Sprintf("%s is in, and does not belong; the primary has %+v", u.id, decided)
		case in && (u.viewer || u == e.initiator) && !maps.Equal(p.server.seat(e.id, u.id).list, joined):
			return fmt.Sprintf("%s sees %v, but these are in: %v", u.id, p.server.seat(e.id, u.id).list, joined)
		}
	}
	return ""
}

func rowOf(v *store.View, id mcid.Session, user mcid.ID) *store.Participant {
	if row := v.Participant(id, user); row != nil {
		return row
	}
	return &store.Participant{}
}
