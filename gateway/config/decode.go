package config

import (
	"errors"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"github.com/spf13/pflag"
	"github.com/spf13/viper"
)

const variablePrefix = "MCGW_"

// decoder fills a Config from viper's layers. It asks for each key by name,
// since viper's own Unmarshal misses variables for keys that are not in the
// file, never looks for them inside lists, and reads a bare 30 as 30 ns.
type decoder struct {
	environment bool
	flags       *pflag.FlagSet

	layers    *viper.Viper
	variables []string
	problems  problems
}

func (d *decoder) decode(tree map[string]any, target reflect.Value) {
	d.layers = viper.New()
	d.layers.AllowEmptyEnv(true)
	d.problems.check("", d.layers.MergeConfigMap(d.problems.shapeSection("", tree, target.Type())))
	d.fill("", target)
	if d.environment {
		d.findMisspeltVariables()
	}
}

// viperKey turns partners[0].id into partners.0.id.
var viperKey = strings.NewReplacer("[", ".", "]", "").Replace

func (d *decoder) fill(key string, target reflect.Value) {
	switch t := target.Type(); {
	case t.Kind() == reflect.Struct:
		if t == reflect.TypeFor[Agreement]() {
			target.Set(reflect.ValueOf(DefaultAgreement()))
		}
		for field, value := range target.Fields() {
			d.fill(join(key, keyOf(field)), value)
		}
	case t.Kind() == reflect.Pointer:
		if d.layers.IsSet(viperKey(key)) {
			target.Set(reflect.New(t.Elem()))
			d.fill(key, target.Elem())
		}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Struct:
		if entries, ok := d.layers.Get(viperKey(key)).([]any); ok {
			resize(target, len(entries))
			for i := range entries {
				d.fill(index(key, i), target.Index(i))
			}
		}
	default:
		d.fillLeaf(key, target)
	}
}

func (d *decoder) fillLeaf(key string, target reflect.Value) {
	source := d.bind(key)
	value := d.layers.Get(viperKey(key))
	switch {
	case value == nil:
		// A missing coordinate must never become 0,0.
		if strings.Contains(key, ".circle.") {
			d.problems.add(key, "is missing")
		}
	case target.Kind() == reflect.Slice:
		items := listItems(value)
		resize(target, len(items))
		for i, item := range items {
			target.Index(i).SetString(item)
		}
	default:
		text := d.layers.GetString(viperKey(key))
		if err := setScalar(target, text); err != nil {
			d.problems.add(key, "%.80q%s %v", text, source, err)
		}
	}
}

// bind offers viper the variable and the flag for key, and says which of them,
// if either, will override the file.
func (d *decoder) bind(key string) (source string) {
	path := viperKey(key)
	if d.environment {
		variable := variablePrefix + strings.ToUpper(strings.ReplaceAll(path, ".", "_"))
		d.variables = append(d.variables, variable)
		if _, ok := os.LookupEnv(variable); ok {
			d.problems.check(key, d.layers.BindEnv(path, variable))
			source = " (from " + variable + ")"
		}
	}
	// A flag that was not given would put its own default in place of ours.
	if d.flags != nil && d.flags.Changed(path) {
		d.problems.check(key, d.layers.BindPFlag(path, d.flags.Lookup(path)))
		source = " (from --" + path + ")"
	}
	return source
}

// findMisspeltVariables reports near misses only. Other MCGW_ variables are
// not ours: the commands have some, and Kubernetes sets its own.
func (d *decoder) findMisspeltVariables() {
	for _, entry := range slices.Sorted(slices.Values(os.Environ())) {
		name, _, _ := strings.Cut(entry, "=")
		if !strings.HasPrefix(name, variablePrefix) || slices.Contains(d.variables, name) {
			continue
		}
		near := func(known string) bool { return levenshtein.ComputeDistance(name, known) <= 2 }
		if i := slices.IndexFunc(d.variables, near); i >= 0 {
			d.problems.add(quoteIfOdd(name), "unknown variable; did you mean %s?", d.variables[i])
		}
	}
}

// resize gives a list fresh entries. An empty list is nil, as it is in Go literals.
func resize(list reflect.Value, n int) {
	list.SetZero()
	if n > 0 {
		list.Set(reflect.MakeSlice(list.Type(), n, n))
	}
}

// listItems reads a list from the file or a flag, or comma-separated from a variable.
func listItems(value any) []string {
	var items []string
	switch value := value.(type) {
	case []string:
		items = value
	case []any:
		for _, item := range value {
			text, _ := item.(string) // shape has made every leaf text.
			items = append(items, text)
		}
	case string:
		for item := range strings.SplitSeq(value, ",") {
			if item = strings.TrimSpace(item); item != "" {
				items = append(items, item)
			}
		}
	}
	return items
}

func setScalar(target reflect.Value, text string) error {
	if target.Kind() == reflect.String {
		target.SetString(text)
		return nil
	}
	text = strings.TrimSpace(text)
	switch target := target.Addr().Interface().(type) {
	case *bool:
		return assign(target, parseBool, text, "is not true or false")
	case *int:
		return assign(target, strconv.Atoi, strings.ReplaceAll(text, "_", ""), "is not a whole number")
	case *float64:
		return assign(target, parseNumber, text, "is not a number such as 12.5")
	case *Meters:
		return assign(target, parseMeters, text, "is not a distance such as 25m or 1.5km")
	case *time.Duration:
		return assign(target, parseDuration, text, "is not a duration with a unit, such as 500ms, 30s, 15m or 24h")
	default:
		return errors.New("cannot be set")
	}
}

func assign[T any](target *T, parse func(string) (T, error), text, complaint string) error {
	value, err := parse(text)
	if err != nil {
		return errors.New(complaint)
	}
	*target = value
	return nil
}

func parseBool(text string) (bool, error) {
	switch text = strings.ToLower(text); text {
	case "yes", "on":
		return true, nil
	case "no", "off":
		return false, nil
	}
	return strconv.ParseBool(text)
}

func parseNumber(text string) (float64, error) {
	n, err := strconv.ParseFloat(text, 64)
	if math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, strconv.ErrRange
	}
	return n, err
}

func parseMeters(text string) (Meters, error) {
	number, scale := strings.TrimSuffix(text, "m"), 1.0
	if kilometres, ok := strings.CutSuffix(text, "km"); ok {
		number, scale = kilometres, 1000
	}
	n, err := parseNumber(strings.TrimSpace(number))
	return Meters(n * scale), err
}

// parseDuration also takes "10 min" and "1h 30m".
func parseDuration(text string) (time.Duration, error) {
	return time.ParseDuration(strings.NewReplacer(" min", "m", "min", "m", " ms", "ms", " s", "s", " h", "h", " m", "m",
		"h ", "h", "m ", "m").Replace(text))
}
