package scenario

import (
	"cmp"
	"encoding/json"
	"math"
	"reflect"
	"slices"

	"go.yaml.in/yaml/v3"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

func (d *decoder) plainly(n *yaml.Node, target any) { d.plain(n, reflect.ValueOf(target).Elem()) }

func (s *step) read(d *decoder, n *yaml.Node) {
	if n.Kind != yaml.MappingNode || len(n.Content) != 2 {
		d.fail(n, "a step has exactly one key, as in `- leave: ann`")
		return
	}
	s.line, s.kind = n.Line, n.Content[0].Value
	d.plainly(n, s)
	if r := s.requester(); r != nil && r.By != "" && r.At != "" {
		d.fail(n, "at names an operator's system; give by or at, not both")
	}
}

func (s *start) read(d *decoder, n *yaml.Node) {
	if d.plainly(n, s); s.GroupID != "" && s.GroupOf != "" {
		d.fail(n, "give group_id or group_of, not both")
	}
}

func (r *requester) read(d *decoder, n *yaml.Node) {
	if d.plainly(n, r); r.By == "" && r.Alias != "" {
		d.fail(n, "an operator has no alias; give by")
	}
}

func (u *update) read(d *decoder, n *yaml.Node) {
	if d.plainly(n, u); u.Profile.At == nil && (u.AccuracyMeters != 0 || u.FixAge != nil) {
		d.fail(n, "accuracy_meters and fix_age describe a position; give at")
	}
}

func (i *invitee) read(d *decoder, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		d.into(n, &i.User)
	} else {
		d.plainly(n, i)
	}
}

func (r *removal) read(d *decoder, n *yaml.Node) {
	if n.Kind == yaml.ScalarNode {
		d.into(n, &r.User)
	} else {
		d.plainly(n, r)
	}
}

func (e *evaluator) read(d *decoder, n *yaml.Node) {
	d.choose(n, string(config.EvaluatorGateway), string(config.EvaluatorServer))
	*e = evaluator(n.Value)
}

var behaviours = map[behaviour]sim.Behaviour{"accept": sim.Accept, "decline": sim.Decline, "silent": sim.Silent}

func (b *behaviour) read(d *decoder, n *yaml.Node) {
	d.choose(n, "accept", "decline", "silent")
	*b = behaviour(n.Value)
}

func (r *rights) read(d *decoder, n *yaml.Node) {
	if n.Kind != yaml.ScalarNode {
		d.plainly(n, r)
		return
	}
	if n.Value != "all" {
		d.fail(n, "expected all, or a list such as [participate], found %s", found(n))
	}
	for right := range adhocv1.Right_name {
		if right != 0 {
			*r = append(*r, adhocv1.Right(right))
		}
	}
	slices.Sort(*r)
}

func (p *point) read(d *decoder, n *yaml.Node) {
	if d.plainly(n, p); math.Abs(p[0]) > 90 || math.Abs(p[1]) > 180 {
		d.fail(n, "%v is not on the globe; write latitude first, then longitude", *p)
	}
}

func (a *area) read(d *decoder, n *yaml.Node) {
	if d.plainly(n, a); len(n.Content) != 2 {
		d.fail(n, "an area has exactly one of circle and geojson")
	}
}

func (g *geoJSON) read(d *decoder, n *yaml.Node) {
	var tree any
	err := n.Decode(&tree)
	if err == nil {
		*g, err = json.Marshal(tree)
	}
	if err != nil {
		d.fail(n, "this is not JSON: %v", err)
	}
}

func (a *agreement) read(d *decoder, n *yaml.Node) {
	d.plainly(n, &a.values)
	for pair := range slices.Chunk(n.Content, 2) {
		a.given = append(a.given, cmp.Or(pair[0].Alias, pair[0]).Value)
	}
	slices.Sort(a.given)
}

// basePolicy lets a user leave an area at once, so that no step waits for that.
func basePolicy() config.Policy {
	p := config.Default().Policy
	p.ExitMargin, p.ExitDelay = 0, 0
	return p
}

// read hands the config one key at a time, so that a problem has its own line.
func (p *policy) read(d *decoder, n *yaml.Node) {
	*p = policy{}
	d.entries(n, func(key, value *yaml.Node) {
		(*p)[key.Value] = d.tree(value, 0)
		if _, err := config.DecodePolicy(*p, basePolicy()); err != nil {
			d.fail(key, "%v", err)
			delete(*p, key.Value)
		}
	})
}

// tree returns a node as maps, lists and text.
func (d *decoder) tree(n *yaml.Node, depth int) any {
	const deepest = 8 // No setting is, but an alias may hold itself.
	switch n = d.enter(n); {
	case n == nil, isNull(n):
		return nil
	case depth > deepest:
		d.fail(n, "this is nested too deeply")
		return nil
	case n.Kind == yaml.MappingNode:
		section := map[string]any{}
		d.entries(n, func(key, value *yaml.Node) { section[key.Value] = d.tree(value, depth+1) })
		return section
	case n.Kind == yaml.SequenceNode:
		list := make([]any, len(n.Content))
		for i, item := range n.Content {
			list[i] = d.tree(item, depth+1)
		}
		return list
	}
	return n.Value
}
