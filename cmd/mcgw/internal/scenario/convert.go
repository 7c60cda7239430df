package scenario

import (
	"encoding/json"
	"maps"
	"slices"

	"google.golang.org/protobuf/types/known/structpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/config"
)

func (c *criteria) proto() *adhocv1.Criteria {
	if c == nil {
		return nil
	}
	out := &adhocv1.Criteria{
		Attributes: c.Terms.Attributes.proto(), FunctionalAliases: c.Terms.FunctionalAliases,
		Labels: c.Labels, Systems: c.Systems,
	}
	for _, a := range c.Terms.Areas {
		out.Areas = append(out.Areas, a.proto())
	}
	return out
}

func (a attributes) proto() []*adhocv1.Attribute {
	var out []*adhocv1.Attribute
	for _, key := range slices.Sorted(maps.Keys(a)) {
		out = append(out, &adhocv1.Attribute{Key: key, Values: a[key]})
	}
	return out
}

func (a area) proto() *adhocv1.Area {
	if c := a.Circle; c != nil {
		circle := &adhocv1.Circle{Latitude: &c.Latitude, Longitude: &c.Longitude, RadiusMeters: c.RadiusMeters}
		return &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}}
	}
	value := new(structpb.Value)
	if value.UnmarshalJSON(a.GeoJSON) != nil {
		value = structpb.NewStringValue(a.GeoJSON.text()) // The gateway will say what is wrong with it.
	}
	return &adhocv1.Area{Shape: &adhocv1.Area_Geojson{Geojson: value}}
}

func (g geoJSON) text() string {
	var held string
	if json.Unmarshal(g, &held) == nil {
		return held
	}
	return string(g)
}

func (p *point) proto() *adhocv1.Point {
	if p == nil {
		return nil
	}
	return &adhocv1.Point{Latitude: &p[0], Longitude: &p[1]}
}

func (l label) config(name string) config.Label {
	out := config.Label{Name: name, FunctionalAliases: l.FunctionalAliases}
	for _, a := range l.Attributes.proto() {
		out.Attributes = append(out.Attributes, config.Attribute{Key: a.GetKey(), Values: a.GetValues()})
	}
	for _, a := range l.Areas {
		out.Areas = append(out.Areas, config.Area{Circle: (*config.Circle)(a.Circle), GeoJSON: a.GeoJSON.text()})
	}
	return out
}

func (s system) configure(c *config.Config) {
	c.Policy = basePolicy()
	if s.Policy != nil {
		c.Policy = config.Policy(*s.Policy)
	}
	if s.Evaluator != "" {
		c.Evaluator = config.Evaluator(s.Evaluator)
	}
	for _, name := range slices.Sorted(maps.Keys(s.Labels)) {
		c.Labels = append(c.Labels, s.Labels[name].config(name))
	}
	for i, partner := range c.Partners {
		if agreed, ok := s.Partners[systemID(partner.ID)]; ok {
			c.Partners[i].Agreement = config.Agreement(agreed)
		}
	}
}
