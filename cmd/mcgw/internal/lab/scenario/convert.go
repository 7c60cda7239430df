package scenario

import (
	"cmp"
	"encoding/json"
	"maps"
	"reflect"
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
		Labels: c.Labels, Systems: c.Systems, Text: c.Text,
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

// apply replaces each policy key, label and agreement key that is given. A label
// that is given with no keys is taken away.
func (s settings) apply(c *config.Config) (err error) {
	if c.Policy, err = config.DecodePolicy(s.Policy, c.Policy); err != nil {
		return err
	}
	// A running gateway holds the old lists.
	c.Labels, c.Partners = slices.Clone(c.Labels), slices.Clone(c.Partners)
	for _, name := range slices.Sorted(maps.Keys(s.Labels)) {
		switch i := slices.IndexFunc(c.Labels, func(l config.Label) bool { return l.Name == name }); {
		case i < 0:
			c.Labels = append(c.Labels, s.Labels[name].config(name))
		case reflect.ValueOf(s.Labels[name]).IsZero():
			c.Labels = slices.Delete(c.Labels, i, i+1)
		default:
			c.Labels[i] = s.Labels[name].config(name)
		}
	}
	for i, partner := range c.Partners {
		s.Partners[systemID(partner.ID)].apply(&c.Partners[i].Agreement)
	}
	return nil
}

func (a agreement) apply(to *config.Agreement) {
	values := fieldsOf(reflect.ValueOf(a.values))
	for i, f := range fieldsOf(reflect.ValueOf(to).Elem()) {
		if slices.Contains(a.given, f.key) {
			f.value.Set(values[i].value)
		}
	}
}

func (s system) configure(c *config.Config) {
	c.Policy, c.Evaluator = basePolicy(), cmp.Or(config.Evaluator(s.Evaluator), c.Evaluator)
	_ = s.Settings.apply(c) // Parse has applied this policy to the same base.
}
