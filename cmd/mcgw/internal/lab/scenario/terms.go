package scenario

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	geometry "mcgw.example/mcgw/gateway/area"
)

// terms are criteria, as text that can be compared. The polygons stand apart, so
// that an expectation may leave them out.
type terms struct {
	Rest     termsText `key:"terms"`
	Polygons []string  `key:"polygons"`
}

type termsText string

func (t *terms) read(d *decoder, n *yaml.Node) {
	var c criteria
	d.into(n, &c)
	if c.Text != "" {
		d.fail(n, "expect the terms that a text stands for, and not the text")
	}
	*t = terms{Rest: termsOf(c.proto()).Rest}
	for _, a := range c.Terms.Areas {
		if a.GeoJSON == nil {
			continue
		}
		polygons, _, err := geometry.Read([]byte(a.GeoJSON.text()))
		if err != nil {
			d.fail(n, "no criteria could have this area: %v", err)
		}
		t.Polygons = append(t.Polygons, each(polygons, polygonText)...)
	}
}

func termsOf(c *adhocv1.Criteria) *terms {
	var circles, keys, parts []string
	polygons := []string{}
	for _, a := range c.GetAreas() {
		if c := a.GetCircle(); c != nil {
			circles = append(circles, fmt.Sprintf("%.0f m around %v %v", c.GetRadiusMeters(), c.GetLatitude(), c.GetLongitude()))
		} else if p := a.GetPolygon(); p != nil {
			polygons = append(polygons, polygonText(p))
		}
	}
	for _, a := range c.GetAttributes() {
		keys = append(keys, a.GetKey()+": "+list(a.GetValues()))
	}
	for name, items := range map[string][]string{
		"areas": circles, "attributes": keys, "functional_aliases": c.GetFunctionalAliases(),
		"labels": c.GetLabels(), "systems": c.GetSystems(),
	} {
		if len(items) > 0 {
			parts = append(parts, name+": "+list(items))
		}
	}
	slices.Sort(parts)
	return &terms{termsText("{" + strings.Join(parts, ", ") + "}"), polygons}
}

// narrowedTerms puts back the polygons of the whole criteria. A system's result
// leaves them out, since policy never changes them.
func narrowedTerms(narrowed, whole *adhocv1.Criteria) *terms {
	t := termsOf(narrowed)
	if narrowed != nil {
		t.Polygons = termsOf(whole).Polygons
	}
	return t
}

// polygonText gives the rings. For the rest of a long polygon it gives a checksum.
func polygonText(p *adhocv1.Polygon) string {
	const longest = 100
	text := fmt.Sprint(each(p.GetRings(), (*adhocv1.Ring).GetCoordinates))
	if len(text) > longest {
		return fmt.Sprintf("%s... (checksum %08x)", text[:longest], crc32.ChecksumIEEE([]byte(text)))
	}
	return text
}
