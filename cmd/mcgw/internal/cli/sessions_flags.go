package cli

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/reflect/protoreflect"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/gateway/area"
	"mcgw.example/mcgw/gateway/words"
)

const criteriaHelp = `Each criteria flag may be repeated. A user must be in any one of the circles and
areas, have one of the values of each attribute, and fit any one alias and any one
label. --preview shows who would be added and dropped, and changes nothing.`

var errNoCriteria = &exitError{exitUsage, errors.New("say whom to call, with --circle, --area, --attribute, --alias or --label")}

// criteriaOptions are criteria as the command line gives them.
type criteriaOptions struct {
	circles, areas, attributes, aliases, labels, systems []string
	preview                                              bool
}

func criteriaFlags(cmd *cobra.Command) *criteriaOptions {
	o, flags := new(criteriaOptions), cmd.Flags()
	flags.StringArrayVar(&o.circles, "circle", nil, "a circle, as `LAT,LON,RADIUS`; the radius is in metres, or like 3km")
	flags.StringArrayVar(&o.areas, "area", nil, "the areas of a GeoJSON, Esri JSON, KML, KMZ or CAP `file`, or - for standard input")
	flags.StringArrayVar(&o.attributes, "attribute", nil, "an attribute, as `KEY=V1,V2`; put \" around a value with a comma")
	flags.StringArrayVar(&o.aliases, "alias", nil, "a `pattern` for an active functional alias; * is a wildcard")
	flags.StringArrayVar(&o.labels, "label", nil, "a `label`, as each system defines it")
	flags.StringArrayVar(&o.systems, "system", nil, "ask only this `system` (default: all that the agreements allow)")
	flags.BoolVar(&o.preview, "preview", false, "show what the criteria would do, and call nobody")
	return o
}

// criteria returns nil if no flag gives any.
func (o *criteriaOptions) criteria(c call) (*adhocv1.Criteria, error) {
	if len(o.circles)+len(o.areas)+len(o.attributes)+len(o.aliases)+len(o.labels)+len(o.systems) == 0 {
		return nil, nil
	}
	criteria := &adhocv1.Criteria{FunctionalAliases: o.aliases, Labels: o.labels, Systems: o.systems}
	for _, given := range o.circles {
		circle, err := parseCircle(given)
		if err != nil {
			return nil, &exitError{exitUsage, fmt.Errorf("--circle %q: %w", given, err)}
		}
		criteria.Areas = append(criteria.Areas, &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}})
	}
	for _, given := range o.attributes {
		attribute, err := parseAttribute(given)
		if err != nil {
			return nil, &exitError{exitUsage, fmt.Errorf("--attribute %q: %w", given, err)}
		}
		criteria.Attributes = append(criteria.Attributes, attribute)
	}
	for _, file := range o.areas {
		data, err := readFileOrStdin(c.cmd, file)
		if err != nil {
			return nil, err
		}
		areas, warnings, err := new(area.Reader).Areas(data)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		for _, warning := range warnings {
			c.warn([]string{file + ": " + warning})
		}
		criteria.Areas = append(criteria.Areas, areas...)
	}
	return criteria, nil
}

func parseCircle(s string) (*adhocv1.Circle, error) {
	parts := strings.Split(s, ",")
	if len(parts) != 3 {
		return nil, errors.New("write a latitude, a longitude and a radius, such as 50.94,6.96,3km")
	}
	var centre areaPoint
	if err := centre.parse(parts[0] + "," + parts[1]); err != nil {
		return nil, err
	}
	digits, unit := strings.TrimSpace(parts[2]), 1.0
	if before, ok := strings.CutSuffix(digits, "km"); ok {
		digits, unit = before, 1000
	} else {
		digits = strings.TrimSuffix(digits, "m")
	}
	radius, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if err != nil || !(radius > 0) || math.IsInf(radius*unit, 0) {
		return nil, errors.New("the radius must be a length above zero, such as 500, 500m or 3km")
	}
	return &adhocv1.Circle{Latitude: &centre.Latitude, Longitude: &centre.Longitude, RadiusMeters: radius * unit}, nil
}

func parseAttribute(s string) (*adhocv1.Attribute, error) {
	key, list, _ := strings.Cut(s, "=")
	reader := csv.NewReader(strings.NewReader(list))
	reader.TrimLeadingSpace = true
	rows, err := reader.ReadAll()
	if key = strings.TrimSpace(key); key == "" || err != nil || len(rows) != 1 {
		return nil, errors.New("write a key and its values, such as role=medic,diver")
	}
	// Values are compared exactly, so a stray space would match nobody.
	for i, value := range rows[0] {
		rows[0][i] = strings.TrimSpace(value)
	}
	return &adhocv1.Attribute{Key: key, Values: rows[0]}, nil
}

// protoEnum is a generated enum type.
type protoEnum interface {
	~int32
	protoreflect.Enum
}

// enumValue is a flag that takes the words of an enum.
type enumValue[E protoEnum] struct{ target *E }

func enumFlag[E protoEnum](cmd *cobra.Command, target *E, name, usage string) {
	value := enumValue[E]{target}
	cmd.Flags().Var(value, name, usage+": "+strings.Join(value.words(), ", "))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name,
		cobra.FixedCompletions(value.words(), cobra.ShellCompDirectiveNoFileComp)))
}

func (v enumValue[E]) values() (all []E) {
	values := (*v.target).Descriptor().Values()
	for i := 1; i < values.Len(); i++ {
		all = append(all, E(values.Get(i).Number()))
	}
	return all
}

func (v enumValue[E]) words() (all []string) {
	for _, value := range v.values() {
		all = append(all, words.Enum(value))
	}
	return all
}

func (v enumValue[E]) String() string { return words.Enum(*v.target) }
func (v enumValue[E]) Type() string   { return "word" }

func (v enumValue[E]) Set(word string) error {
	for _, value := range v.values() {
		if strings.EqualFold(words.Enum(value), strings.ReplaceAll(word, "-", "_")) {
			*v.target = value
			return nil
		}
	}
	return errors.New("use one of " + strings.Join(v.words(), ", "))
}
