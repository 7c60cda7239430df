package adhoc

import (
	"cmp"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/store"
)

// Scope is what an evaluator is to evaluate.
type Scope struct {
	// Enter is what a user must match to come in.
	Enter *adhocv1.Criteria
	// Stay is set if a size limit has shrunk the areas. It has them as they were
	// asked for, and a user who is in need only match this.
	Stay *adhocv1.Criteria
	// Result says how this system's policy has narrowed the criteria.
	Result *adhocv1.SystemResult
}

// Scope returns what this system evaluates for a session. Enter is nil if that is nothing.
func (r Reader) Scope(id mcid.Session) Scope {
	d, c := r.Determination(id), r.Criteria(id)
	if d == nil || d.Accepted == 0 || d.Shortfall.Paused {
		return Scope{}
	}
	if d.Accepted != c.Version {
		c = c.Earlier
	}
	if r.Session(id).Primary == r.Self && c.Origin == store.OriginRequest {
		return r.ScopeOfOwn(c)
	}
	scope, _ := r.ScopeOfForeign(c) // If a reload has just come to refuse them, Reconsider is about to say so.
	return scope
}

// ScopeOfOwn returns the scope of criteria that [Terms.Narrow] has made.
func (t *Terms) ScopeOfOwn(c *store.Criteria) Scope { return t.scope(c.Terms.Message, c) }

// ScopeOfForeign returns the scope of criteria from another system, which this
// system's policy may narrow further or refuse.
func (t *Terms) ScopeOfForeign(c *store.Criteria) (Scope, error) {
	narrowed, changed, err := t.narrow(c.Terms.Message, t.areaLimit(c))
	if err != nil {
		return Scope{}, err
	}
	scope := t.scope(narrowed, c)
	if err := t.CanEvaluate(narrowed); err != nil {
		return Scope{}, err
	}
	if changed {
		scope.Result.NarrowedCriteria = withAreas(narrowed, circles(narrowed))
		scope.Result.NarrowedCriteria.Systems = nil
	}
	return scope, nil
}

// CanEvaluate refuses criteria that this system's evaluator cannot be given.
func (t *Terms) CanEvaluate(terms *adhocv1.Criteria) (err error) {
	if t.config.Evaluator == config.EvaluatorGateway {
		return criteria.CheckReadable(terms)
	}
	if t.config.SIP.Listen != "" {
		_, err = criteria.Write(terms)
	}
	return err
}

func (t *Terms) scope(enter *adhocv1.Criteria, c *store.Criteria) Scope {
	scope := Scope{Enter: enter, Result: &adhocv1.SystemResult{System: string(t.Self)}}
	if given := cmp.Or(c.Given.Message, c.Terms.Message); shrunk(enter, given) {
		scope.Stay = withAreas(enter, given.GetAreas())
	}
	return scope
}

// Narrow applies this system's policy to criteria that are given for one of its
// own sessions (7.17.3.1.6). The result has no version yet.
func (t *Terms) Narrow(given *adhocv1.Criteria) (store.Criteria, error) {
	return t.narrowAgain(store.Criteria{Terms: store.Wrap(given)})
}

func (t *Terms) narrowAgain(c store.Criteria) (store.Criteria, error) {
	given := cmp.Or(c.Given.Message, c.Terms.Message)
	c.AreaLimit = t.areaLimit(&c)
	narrowed, changed, err := t.narrow(given, c.AreaLimit)
	if c.Terms.Message, c.Given.Message = narrowed, nil; changed {
		c.Given.Message = given
	}
	return c, err
}

func (t *Terms) narrow(terms *adhocv1.Criteria, areaLimit float64) (_ *adhocv1.Criteria, changed bool, err error) {
	policy := t.Policy
	if policy.MaxAreaKM2 = areaLimit; math.IsInf(areaLimit, 1) {
		policy.MaxAreaKM2 = 0
	}
	return criteria.Narrow(terms, policy)
}

// areaLimit returns the size limit that binds criteria: a smaller one than they
// have known binds only new criteria.
func (t *Terms) areaLimit(c *store.Criteria) float64 {
	return max(c.AreaLimit, cmp.Or(t.Policy.MaxAreaKM2, math.Inf(1)))
}

// AskedCircles returns the circles that were asked for, if policy has shrunk them.
func AskedCircles(c *store.Criteria) []*adhocv1.Area {
	if given := c.Given.Message; given != nil && shrunk(c.Terms.Message, given) {
		return circles(given)
	}
	return nil
}

// Foreign returns criteria that have come from a primary, with the circles that it was asked for.
func Foreign(terms *adhocv1.Criteria, askedCircles []*adhocv1.Area) store.Criteria {
	c := store.Criteria{Terms: store.Wrap(terms)}
	if len(askedCircles) > 0 && len(circles(terms)) > 0 {
		c.Given.Message = withAreas(terms, append(slices.DeleteFunc(slices.Clone(terms.GetAreas()), isCircle), askedCircles...))
	}
	return c
}

func isCircle(a *adhocv1.Area) bool { return a.GetCircle() != nil }

func circles(c *adhocv1.Criteria) []*adhocv1.Area {
	return slices.DeleteFunc(slices.Clone(c.GetAreas()), func(a *adhocv1.Area) bool { return !isCircle(a) })
}

// shrunk reports whether policy has changed the areas. It never changes polygons.
func shrunk(narrowed, given *adhocv1.Criteria) bool {
	return !slices.EqualFunc(circles(narrowed), circles(given), func(a, b *adhocv1.Area) bool { return proto.Equal(a, b) })
}

func withAreas(c *adhocv1.Criteria, areas []*adhocv1.Area) *adhocv1.Criteria {
	return &adhocv1.Criteria{
		Areas: areas, Attributes: c.GetAttributes(), FunctionalAliases: c.GetFunctionalAliases(),
		Labels: c.GetLabels(), Systems: c.GetSystems(),
	}
}
