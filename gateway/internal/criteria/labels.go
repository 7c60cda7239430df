package criteria

import (
	"maps"
	"os"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/gateway/config"
)

// Labels is the labels that a system defines. The zero value defines none.
type Labels struct {
	byName   map[string]definition
	warnings []string
}

// definition is a label, compiled once for all the criteria that name it.
type definition struct {
	normal *adhocv1.Criteria
	in     map[Case]*label
}

type label struct {
	name string
	terms
}

// LoadLabels compiles the labels of a config, and reads the files that they name.
func LoadLabels(given []config.Label) (Labels, error) {
	labels := Labels{byName: make(map[string]definition, len(given))}
	for i, l := range given {
		c := &adhocv1.Criteria{FunctionalAliases: l.FunctionalAliases}
		for _, a := range l.Attributes {
			c.Attributes = append(c.Attributes, &adhocv1.Attribute{Key: a.Key, Values: a.Values})
		}
		for j, a := range l.Areas {
			loaded, err := loadArea(a)
			if err != nil {
				return Labels{}, refusal.New(refusal.Invalid, "labels[%d].areas[%d].file: %v", i, j, err)
			}
			c.Areas = append(c.Areas, loaded)
		}
		if proto.Size(c) == 0 {
			return Labels{}, refusal.New(refusal.Invalid,
				"labels[%d]: would match everybody; give it areas, attributes or functional_aliases", i)
		}
		normal, warnings, err := normalize(c)
		if err != nil {
			return Labels{}, refusal.New(refusal.Invalid, "labels[%d].%v", i, err)
		}
		for _, warning := range warnings {
			labels.warnings = append(labels.warnings, "label "+l.Name+": "+warning)
		}
		labels.byName[l.Name] = definition{normal, map[Case]*label{
			ExactCase: {l.Name, compileTerms(normal, ExactCase)}, AnyCase: {l.Name, compileTerms(normal, AnyCase)},
		}}
	}
	return labels, nil
}

func loadArea(a config.Area) (*adhocv1.Area, error) {
	if c := a.Circle; c != nil {
		return circleArea(c.Latitude, c.Longitude, c.RadiusMeters), nil
	}
	text := a.GeoJSON
	if a.File != "" {
		data, err := os.ReadFile(a.File)
		if err != nil {
			return nil, err
		}
		text = string(data)
	}
	return &adhocv1.Area{Shape: &adhocv1.Area_Geojson{Geojson: structpb.NewStringValue(text)}}, nil
}

// Names returns the labels' names, in order.
func (l Labels) Names() []string { return slices.Sorted(maps.Keys(l.byName)) }

// named returns the labels that a name stands for: several, if their names differ only in what does not count.
func (l Labels) named(name string, letters Case) (named []*label) {
	name = letters.Form(name)
	for own, defined := range l.byName {
		if letters.Form(own) == name {
			named = append(named, defined.in[letters])
		}
	}
	slices.SortFunc(named, func(a, b *label) int { return strings.Compare(a.name, b.name) })
	return named
}

// Equal reports whether both define the same labels in the same way.
func (l Labels) Equal(other Labels) bool {
	return maps.EqualFunc(l.byName, other.byName, func(a, b definition) bool { return proto.Equal(a.normal, b.normal) })
}

// Warnings returns the oddities in the labels' areas.
func (l Labels) Warnings() []string { return l.warnings }
