package access

import (
	"cmp"
	"slices"

	"mcgw.example/mcgw/api/mcid"
)

// admitPartner is admit for a partner's connection, which is counted. One too many
// closes the one that has been idle longest, and is never refused: after a black
// hole the partner's earlier connections are dead, and only it knows that.
func (g *Guard) admitPartner(v *visitor) (leave func()) {
	caller, _ := g.identify(v) // If it has just lost its trust, it is swept away.
	v.partner = mcid.System(caller.Name)
	v.touch(g)
	leave = g.admit(v)
	g.limitConnections(v.partner)
	return leave
}

// touch notes that a visitor has connected or called.
func (v *visitor) touch(g *Guard) { v.active.Store(g.activity.Add(1)) }

func (g *Guard) limitConnections(partner mcid.System) {
	limit := g.Keys().agreement(string(partner)).MaxConnections
	g.mu.Lock()
	var surplus []*visitor
	for len(g.connections[partner]) > max(limit, 1) {
		idlest := slices.MinFunc(g.connections[partner], func(a, b *visitor) int {
			return cmp.Compare(a.active.Load(), b.active.Load())
		})
		g.forget(idlest)
		surplus = append(surplus, idlest)
	}
	g.mu.Unlock()
	for _, v := range surplus {
		g.complain("over its connections", "caller", string(partner), "role", Partner.String(), "from", v.from, "limit", limit)
		v.cut()
	}
}

// setConnections replaces a partner's connections. The caller holds the guard's mutex.
func (g *Guard) setConnections(partner mcid.System, open []*visitor) {
	g.connections[partner] = open
	g.gateway.Metrics.SetConnections(partner, len(open))
}
