package simulation

import (
	"fmt"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// govern lets a system use its say over its own users, or change its config.
func (w *world) govern(e *entry, u *user) {
	switch n := w.rng.IntN(100); {
	case n < 25:
		w.changeRight(u)
	case n < 50:
		w.modifyAtHome(e, u)
	default:
		u.home.reload(pick(w, slices.DeleteFunc(slices.Clone(w.systems), func(s *system) bool { return s == u.home })))
	}
}

func (w *world) changeRight(u *user) {
	u.banned = !u.banned
	if !u.home.request(fmt.Sprintf("%s is banned: %t", u.id, u.banned), func(t adhoc.Tx) error {
		if w.sabotage != ignoreRights {
			t.RightsChanged([]mcid.ID{u.id})
		}
		t.PutProfile(&adhocv1.Profile{User: string(u.id)})
		return nil
	}) {
		u.banned = !u.banned
		return
	}
	w.seen["change of rights"]++
	for _, e := range w.ledger {
		e.allow(u.id, 1, 1)
	}
	w.reevaluate([]*user{u})
}

// modifyAtHome has a partner take one of its users out, or let the user back in.
func (w *world) modifyAtHome(e *entry, u *user) {
	if u.home == e.primary {
		return
	}
	add, remove := []*adhocv1.Invitee(nil), []*adhocv1.Removal{{User: string(u.id)}}
	if e.removedAtHome[u.id] != no {
		add, remove = []*adhocv1.Invitee{{User: string(u.id)}}, nil
	}
	if !u.home.request(fmt.Sprintf("at home in %s add %v, remove %v", e.id, add, remove), func(t adhoc.Tx) error {
		_, err := t.ModifyParticipants(string(e.id), adhoc.Actor{Operator: "duty"}, add, remove)
		return err
	}) {
		return
	}
	w.seen["change at home"]++
	e.allow(u.id, 2, 2) // The partner may ring at once, and the primary then find no place.
	if e.removedAtHome[u.id] = surely(remove != nil); add != nil && !w.resting && (e.forgotten[u.home] || e.lapsed[u.home] != 0) {
		e.removedAtHome[u.id] = maybe // The primary may yet remind it of the removal.
	}
}

// reload changes one thing in a system's policy, or in its agreement with another.
func (s *system) reload(other *system) {
	s.config.Partners = slices.Clone(s.config.Partners)
	a, usual := s.agreement(other), config.DefaultAgreement()
	switch n := s.rng.IntN(12); {
	case n < 3:
		*a = usual
	case n < 5:
		a.MaxParticipants = pick(s.world, []int{1, 2})
	case n < 7:
		a.Attributes = []string{keys[0]}
	case n == 7:
		a.AcceptSessions = !a.AcceptSessions
	case n == 8:
		a.AcceptCriteria = !a.AcceptCriteria
	case n == 9:
		s.config.Policy.MaxParticipants = pick(s.world, []int{3, 1000})
	case n == 10 && s.chance(0.5):
		a.Services = nil
	case n == 10:
		a.SendCriteria = !a.SendCriteria
	default:
		a.MaxSessions = 1
	}
	s.tell("%s reloads: limit %d, and for %s %+v", s, s.config.Policy.MaxParticipants, other, *a)
	s.seen["reload"]++
	s.putInForce()
}

func (s *system) putInForce() {
	reloads := s.terms.Reloads
	if s.terms = adhoc.NewTerms(s.config); s.sabotage != hideReloads {
		s.terms.Reloads = reloads + 1
	}
	for _, e := range s.ledger {
		e.loosen()
	}
	if s.process != nil {
		s.process.reconsider()
	}
}

func (p *process) reconsider() {
	for row := range p.read().Sessions() {
		p.apply(func(t adhoc.Tx) { t.Reconsider(row.ID) })
	}
}
