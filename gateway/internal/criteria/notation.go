package criteria

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/refusal"
)

// Between SIP servers criteria are one string, whose meaning is up to them. A gateway
// reads it as items between commas, and writes its own criteria in the same way.

const (
	maxNotation = 64 << 10
	circleKey   = "circle"
	// unreadableLabel is all the terms of a text that cannot be read. Nobody defines
	// it, so an evaluator that goes by the terms finds nobody, and says why.
	unreadableLabel = "(text that only an MC server can read)"
)

// normalNotation returns the normal form of criteria that have a text.
func normalNotation(c *adhocv1.Criteria) (*adhocv1.Criteria, error) {
	if len(c.GetText()) > maxNotation || !utf8.ValidString(c.GetText()) {
		return nil, fmt.Errorf("text: it must be UTF-8 of at most %d bytes", maxNotation)
	}
	given, _, err := normalize(c)
	if err != nil {
		return nil, err
	}
	n, err := read(c.GetText())
	if err != nil {
		n = &adhocv1.Criteria{Labels: []string{unreadableLabel}}
	}
	if n.Systems = given.GetSystems(); hasTerms(given) && !proto.Equal(given, n) {
		return nil, errors.New("text: it stands in place of areas, attributes, functional_aliases and labels; give one or the other")
	}
	n.Text = c.GetText()
	return n, nil
}

func hasTerms(c *adhocv1.Criteria) bool {
	return len(c.GetAreas())+len(c.GetAttributes())+len(c.GetFunctionalAliases())+len(c.GetLabels()) > 0
}

// read returns the normal terms of a text. Values of the same key are alternatives.
func read(text string) (*adhocv1.Criteria, error) {
	c := &adhocv1.Criteria{}
	for item := range strings.SplitSeq(text, ",") {
		key, value, isPair := strings.Cut(item, "=")
		switch key, value = strings.TrimSpace(key), strings.TrimSpace(value); {
		case !isPair && key == "":
		case !isPair:
			c.Labels = append(c.Labels, key)
		case strings.EqualFold(key, circleKey):
			circle, err := readCircle(value)
			if err != nil {
				return nil, err
			}
			c.Areas = append(c.Areas, circle)
		case len(c.Attributes) > maxKeys: // They are about to be refused.
		default:
			if indexOfKey(c.Attributes, key) < 0 {
				c.Attributes = append(c.Attributes, &adhocv1.Attribute{Key: key})
			}
			a := c.Attributes[indexOfKey(c.Attributes, key)]
			a.Values = append(a.Values, value)
		}
	}
	if !hasTerms(c) {
		return nil, errors.New("it has no items")
	}
	c, _, err := normalize(c)
	return c, err
}

func readCircle(value string) (*adhocv1.Area, error) {
	fields := strings.Fields(value)
	var numbers []float64
	for _, field := range fields {
		if n, err := strconv.ParseFloat(field, 64); err == nil {
			numbers = append(numbers, n)
		}
	}
	if len(fields) != 3 || len(numbers) != 3 {
		return nil, fmt.Errorf("circle=%.60q is not three numbers between spaces: latitude, longitude and metres", value)
	}
	return circleArea(numbers[0], numbers[1], numbers[2]), nil
}

// CheckReadable refuses normal criteria whose text a gateway cannot read.
func CheckReadable(c *adhocv1.Criteria) error {
	if c.GetText() == "" || !slices.Contains(c.GetLabels(), unreadableLabel) {
		return nil
	}
	if _, err := read(c.GetText()); err != nil {
		return refusal.New(refusal.CannotDetermineParticipants, "the gateway cannot read the text of the criteria: %v", err)
	}
	return nil
}

// Write returns normal criteria as text: as they were given, or else written out.
// It refuses what the text would not say exactly.
func Write(c *adhocv1.Criteria) (string, error) {
	if c.GetText() != "" {
		return c.GetText(), nil
	}
	cannot := func(format string, args ...any) (string, error) {
		return "", refusal.New(refusal.CannotDetermineParticipants,
			"the MC server takes criteria as text, which cannot say "+format, args...)
	}
	if len(c.GetFunctionalAliases()) > 0 {
		return cannot("functional aliases; use attributes or labels")
	}
	var items []string
	for _, a := range c.GetAttributes() {
		if key := a.GetKey(); !plain(key, ",=") || strings.EqualFold(key, circleKey) {
			return cannot("the attribute %q", key)
		}
		for _, value := range a.GetValues() {
			if !plain(value, ",") {
				return cannot("the value %q", value)
			}
			items = append(items, a.GetKey()+"="+value)
		}
	}
	for _, a := range c.GetAreas() {
		circle := a.GetCircle()
		if circle == nil {
			return cannot("a polygon; use circles, or a label that the server defines")
		}
		items = append(items, fmt.Sprintf("%s=%s %s %s", circleKey,
			decimal(circle.GetLatitude()), decimal(circle.GetLongitude()), decimal(circle.GetRadiusMeters())))
	}
	for _, label := range c.GetLabels() {
		if !plain(label, ",=") {
			return cannot("the label %q", label)
		}
		items = append(items, label)
	}
	if text := strings.Join(items, ","); len(text) <= maxNotation {
		return text, nil
	}
	return cannot("more than %d bytes", maxNotation)
}

// plain reports whether s would be read back as it is.
func plain(s, separators string) bool {
	return s == strings.TrimSpace(s) && !strings.ContainsAny(s, separators)
}

func decimal(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
