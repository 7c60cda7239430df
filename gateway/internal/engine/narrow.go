package engine

import (
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/internal/criteria"
)

// Narrow applies this system's policy to criteria. It returns what is to be
// evaluated, or nil if policy refuses them, and a result that says which.
func (e *Engine) Narrow(terms *adhocv1.Criteria) (*adhocv1.Criteria, *adhocv1.SystemResult) {
	result := &adhocv1.SystemResult{System: string(e.Terms().Self)}
	narrowed, changed, err := criteria.Narrow(terms, e.Terms().Policy)
	if err != nil {
		result.Refusal = refusal.From(err).Proto()
		return nil, result
	}
	if changed {
		isPolygon := func(a *adhocv1.Area) bool { return a.GetCircle() == nil }
		result.NarrowedCriteria = &adhocv1.Criteria{
			Areas:             slices.DeleteFunc(slices.Clone(narrowed.GetAreas()), isPolygon),
			Attributes:        narrowed.GetAttributes(),
			FunctionalAliases: narrowed.GetFunctionalAliases(), Labels: narrowed.GetLabels(),
		}
	}
	return narrowed, result
}

// compile is Narrow for the gateway's own evaluator.
func (e *Engine) compile(terms *adhocv1.Criteria) (*criteria.Matcher, *adhocv1.SystemResult) {
	narrowed, result := e.Narrow(terms)
	if narrowed == nil {
		return nil, result
	}
	matcher, err := criteria.Compile(narrowed, e.settings.Load().Labels)
	if err != nil {
		result.Refusal = refusal.New(refusal.Invalid, "%v", err).Proto()
		return nil, result
	}
	result.UnknownLabels = matcher.UnknownLabels()
	return matcher, result
}
