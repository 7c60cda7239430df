package simulation

import (
	"slices"
	"time"

	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/adhoc"
)

// In a squeezed history, budgets of a few matches and rows come and go with the other
// faults. No checker knows of them: a limit may take nobody out, and once it is
// lifted everybody whom it has left out must be called.

// squeeze gives a system a small budget, for the gateway or for one partner.
func (s *system) squeeze() {
	s.config.Partners = slices.Clone(s.config.Partners)
	a, l := &s.config.Partners[s.rng.IntN(len(s.config.Partners))].Agreement, &s.config.Limits
	*pick(s.world, []*int{&a.MaxMatches, &a.MaxRows, &l.Matches, &l.Rows}) = pick(s.world, []int{1, 2, 4, 8, 16, 400})
	s.tell("%s has the budget %+v, and for one partner %+v", s, *l, *a)
	s.putInForce()
}

// relieve gives a system the usual budget.
func (s *system) relieve() {
	s.config.Partners, s.config.Limits = slices.Clone(s.config.Partners), config.Default().Limits
	for i := range s.config.Partners {
		a, usual := &s.config.Partners[i].Agreement, config.DefaultAgreement()
		a.MaxMatches, a.MaxRows = usual.MaxMatches, usual.MaxRows
	}
	s.putInForce()
}

func (p *process) serveWants() {
	for _, w := range p.read().Wants(p.now) {
		if p.seen["shortfall"]++; w.Due {
			p.tell("%s asks again for the matches of %s", p, w.Session)
			p.apply(func(t adhoc.Tx) { t.Serve(w) })
		}
	}
	p.in(500*time.Millisecond, p.serveWants)
}
