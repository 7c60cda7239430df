package simulation

import (
	"fmt"
	"maps"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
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
	for deadline := w.now.Add(patience); since == 0 || w.now < since.Add(longestDelay); w.pass(2 * time.Second) {
		switch difference := w.disagreement(); {
		case difference == "" && since == 0:
			since = w.now
		case difference != "" && w.now > deadline:
			w.violate(p, "%s", difference)
			return
		case difference != "":
			since = 0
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
	if e.primary != p.system && (here.Owes(e.id, e.primary.id) || primary.Owes(e.id, p.id)) {
		return fmt.Sprintf("messages are still owed between %s and %s", p, e.primary)
	}
	joined, places := map[string]bool{}, 0
	for row := range primary.Participants(e.id, "") {
		if row.Joined() {
			joined[string(row.User)] = true
		}
		if row.Live() && row.User != e.initiator.id {
			places++
		}
	}
	for _, u := range p.own {
		own, decided := rowOf(here.View, e.id, u.id), rowOf(primary.View, e.id, u.id)
		in, want := p.server.isIn(e.id, u.id), e.ended == 0 && e.wants(u, decided)
		switch {
		case own.Pending.Kind != 0 && e.ended == 0:
			return fmt.Sprintf("%s never answers %+v", u.id, own.Pending)
		case in != own.Live() || in != own.Joined() || in != decided.Joined():
			return fmt.Sprintf("%s is in at its server: %t; its gateway has %+v, and the primary %+v",
				u.id, in, own, decided)
		case e.ended == 0 && decided.Match != u.matches(e.terms):
			return fmt.Sprintf("the primary has the verdict %t for %s", decided.Match, u.id)
		case in && !want, want && !in && (decided.Queued == 0 || places < primary.Policy.MaxParticipants):
			return fmt.Sprintf("%s is in: %t, and belongs: %t; the primary has %+v", u.id, in, want, decided)
		case in && (u.viewer || u == e.initiator) && !maps.Equal(p.server.seat(e.id, u.id).list, joined):
			return fmt.Sprintf("%s sees %v, but these are in: %v", u.id, p.server.seat(e.id, u.id).list, joined)
		}
	}
	return ""
}

// wants reports whether a user belongs. Whether a refusal or a change without a
// mark still counts depends on what the primary heard when, so that is read there.
func (e *entry) wants(u *user, row *store.Participant) bool {
	m, marked := e.marks[u.id]
	switch {
	case row.OptOut != 0:
		return false
	case u == e.initiator:
		return true
	case marked:
		return m.in
	case row.Mark != 0:
		return row.Mark == adhocv1.Reason_REASON_ADDED
	}
	return u.matches(e.terms)
}

func rowOf(v *store.View, id mcid.Session, user mcid.ID) *store.Participant {
	if row := v.Participant(id, user); row != nil {
		return row
	}
	return &store.Participant{}
}
