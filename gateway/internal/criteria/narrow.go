package criteria

import (
	"math"
	"slices"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/config"
)

// Narrow returns what policy leaves of normal criteria: the resulting criteria
// of TS 23.282 7.17.3.1.6. They share with c whatever did not change, and have
// its text only if nothing did.
func Narrow(c *adhocv1.Criteria, policy config.Policy) (narrowed *adhocv1.Criteria, changed bool, err error) {
	attributes, err := require(c.GetAttributes(), policy.RequireAttributes, Case(policy.IgnoreCase))
	if err != nil {
		return nil, false, err
	}
	areas, err := shrink(c.GetAreas(), policy.MaxAreaKM2)
	if err != nil {
		return nil, false, err
	}
	if slices.Equal(attributes, c.GetAttributes()) && slices.Equal(areas, c.GetAreas()) {
		return c, false, nil
	}
	if err := CheckReadable(c); err != nil { // The text would say more than the terms that policy leaves.
		return nil, false, err
	}
	return &adhocv1.Criteria{
		Areas:             areas,
		Attributes:        attributes,
		FunctionalAliases: c.GetFunctionalAliases(),
		Labels:            c.GetLabels(),
		Systems:           c.GetSystems(),
	}, true, nil
}

func require(asked []*adhocv1.Attribute, required []config.Attribute, letters Case) ([]*adhocv1.Attribute, error) {
	attributes := slices.Clone(asked)
	for _, r := range required {
		i := letters.indexOfKey(attributes, r.Key)
		if i < 0 {
			attributes = append(attributes, &adhocv1.Attribute{Key: r.Key, Values: slices.Clone(r.Values)})
			continue
		}
		values := attributes[i].GetValues()
		allowed := slices.DeleteFunc(slices.Clone(values), func(v string) bool { return !letters.Among(r.Values, v) })
		if len(allowed) == 0 {
			return nil, refusal.New(refusal.CannotDetermineParticipants,
				"policy requires %q to be %s, and the criteria ask for %s", r.Key, either(r.Values), either(values))
		}
		if len(allowed) < len(values) {
			attributes[i] = &adhocv1.Attribute{Key: attributes[i].GetKey(), Values: allowed}
		}
	}
	return attributes, nil
}

func (c Case) indexOfKey(attributes []*adhocv1.Attribute, key string) int {
	key = c.Form(key)
	return slices.IndexFunc(attributes, func(a *adhocv1.Attribute) bool { return c.Form(a.GetKey()) == key })
}

// shrink scales all circles alike, until the areas together fit the limit.
func shrink(areas []*adhocv1.Area, limit float64) ([]*adhocv1.Area, error) {
	if limit <= 0 {
		return areas, nil
	}
	var circles, polygons []*adhocv1.Area
	for _, a := range areas {
		if a.GetCircle() != nil {
			circles = append(circles, a)
		} else {
			polygons = append(polygons, a)
		}
	}
	fixed, round := area.Compile(polygons).SquareKilometers(), area.Compile(circles).SquareKilometers()
	if fixed+round <= limit*(1+1e-9) { // Rounding must not shrink what was shrunk before.
		return areas, nil
	}
	if fixed >= limit {
		return nil, refusal.New(refusal.Invalid,
			"the polygons cover %.6g km², and policy allows %g km² (max_area_km2); draw a smaller area", fixed, limit)
	}
	// A cap's size goes with the square of the sine of half its angle.
	const diameter = 2 * 6_371_008.8
	scale := math.Sqrt((limit - fixed) / round)
	shrunk := slices.Clone(areas)
	for i, a := range shrunk {
		if c := a.GetCircle(); c != nil {
			radius := diameter * math.Asin(scale*math.Sin(min(c.GetRadiusMeters()/diameter, math.Pi/2)))
			shrunk[i] = circleArea(c.GetLatitude(), c.GetLongitude(), max(radius, math.SmallestNonzeroFloat64))
		}
	}
	return shrunk, nil
}
