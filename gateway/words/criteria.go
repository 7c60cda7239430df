package words

import (
	"fmt"
	"strconv"
	"strings"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
)

// Criteria returns one line for each term.
func Criteria(c *adhocv1.Criteria) (terms []string) {
	term := func(lead string, values []string) {
		if len(values) == 0 {
			return
		}
		if len(terms) > 0 {
			lead = "and " + lead
		}
		terms = append(terms, lead+" "+strings.Join(values, " or "))
	}
	if text := c.GetText(); text != "" {
		term("text is", quoted([]string{text}))
		term("system is", c.GetSystems())
		return terms
	}
	term("position is", areaWords(c.GetAreas()))
	for _, attribute := range c.GetAttributes() {
		term(attribute.GetKey()+" is", quoted(attribute.GetValues()))
	}
	term("an alias fits", c.GetFunctionalAliases())
	term("label is", quoted(c.GetLabels()))
	term("system is", c.GetSystems())
	return terms
}

func areaWords(areas []*adhocv1.Area) (words []string) {
	var polygons []*adhocv1.Area
	for _, a := range areas {
		if c := a.GetCircle(); c != nil {
			words = append(words, fmt.Sprintf("within %s of %g,%g",
				length(c.GetRadiusMeters()), c.GetLatitude(), c.GetLongitude()))
		} else {
			polygons = append(polygons, a)
		}
	}
	if len(polygons) > 0 {
		noun := "polygons"
		if len(polygons) == 1 {
			noun = "polygon"
		}
		words = append(words, fmt.Sprintf("in %d %s of %.2f km²", len(polygons), noun, area.Compile(polygons).SquareKilometers()))
	}
	return words
}

func length(meters float64) string {
	if meters < 1000 {
		return fmt.Sprintf("%g m", meters)
	}
	return fmt.Sprintf("%.6g km", meters/1000)
}

func quoted(values []string) []string {
	out := make([]string, len(values))
	for i, value := range values {
		out[i] = strconv.Quote(value)
	}
	return out
}

// Result says how a system's answer to criteria falls short of taking them as they are.
func Result(result *adhocv1.SystemResult) (notes []string) {
	if refused := result.GetRefusal(); refused != nil {
		notes = append(notes, "refused: "+refused.GetMessage())
		if version := result.GetAcceptedVersion(); version != 0 {
			notes = append(notes, "goes by version "+strconv.FormatUint(version, 10)+" of the criteria")
		}
	} else if result.GetPending() {
		notes = append(notes, "no answer yet")
	}
	if unknown := result.GetUnknownLabels(); len(unknown) > 0 {
		notes = append(notes, "does not define the label "+strings.Join(quoted(unknown), " or "))
	}
	if narrowed := result.GetNarrowedCriteria(); narrowed != nil {
		notes = append(notes, "narrowed by its policy to: "+strings.Join(Criteria(narrowed), " "))
	}
	return notes
}
