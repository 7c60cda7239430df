package config

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// shape checks that value has the keys and nesting of type t, and returns a
// copy whose leaves are all text. It runs before viper sees anything, because
// viper passes unknown keys, lower-cases keys in place and splits them at dots.
func (p *problems) shape(key string, value any, t reflect.Type) any {
	switch t.Kind() {
	case reflect.Pointer:
		return p.shape(key, value, t.Elem())
	case reflect.Struct:
		return p.shapeSection(key, value, t)
	case reflect.Slice:
		return p.shapeList(key, value, t)
	default:
		return p.shapeScalar(key, value)
	}
}

func (p *problems) shapeSection(key string, value any, t reflect.Type) map[string]any {
	fields := make(map[string]reflect.Type)
	for field := range t.Fields() {
		fields[keyOf(field)] = field.Type
	}
	known := slices.Sorted(maps.Keys(fields))
	section, ok := value.(map[string]any)
	if !ok && value != nil {
		p.add(key, "must be a section with keys among %s", strings.Join(known, ", "))
	}
	shaped := make(map[string]any)
	for _, name := range slices.Sorted(maps.Keys(section)) {
		if field, ok := fields[name]; ok {
			shaped[name] = p.shape(join(key, name), section[name], field)
		} else {
			p.add(join(key, quoteIfOdd(name)), "unknown key; %s", suggestKey(name, known))
		}
	}
	return shaped
}

// shapeList reads a key with nothing under it as an empty list, not as the
// default: whoever deletes the last attribute of an agreement does not mean "*".
func (p *problems) shapeList(key string, value any, t reflect.Type) []any {
	shaped := []any{}
	list := reflect.ValueOf(value)
	switch {
	case value == nil:
	case list.Kind() == reflect.Slice:
		for i := range list.Len() {
			shaped = append(shaped, p.shape(index(key, i), list.Index(i).Interface(), t.Elem()))
		}
	case t.Elem().Kind() == reflect.Struct:
		p.add(key, "must be a list of entries, each starting with a dash, as in `- %s: ...`", keyOf(t.Elem().Field(0)))
	default:
		p.add(key, "must be a list, as in [one, two]")
	}
	return shaped
}

func (p *problems) shapeScalar(key string, value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case map[string]any, map[any]any, []any:
		if !strings.HasSuffix(key, "."+geoJSONKey) {
			p.add(key, "must be a single value; put quotes around one that starts with [ or {")
			return ""
		}
		text, err := json.Marshal(value)
		if err != nil {
			p.add(key, "is not GeoJSON: %v", err)
		}
		return string(text)
	default:
		return fmt.Sprint(value)
	}
}

// suggestKey says what was probably meant by an unknown key, in a section with
// the known ones.
func suggestKey(name string, known []string) string {
	if strings.Contains(name, ".") {
		return "write each part of a key path on its own line, indented under the last"
	}
	if likely := closest(name, known); likely != "" {
		return fmt.Sprintf("did you mean %s?", likely)
	}
	var elsewhere []string
	for _, key := range keyPaths("", reflect.TypeFor[Config]()) {
		if key == name || strings.HasSuffix(key, "."+name) {
			elsewhere = append(elsewhere, key)
		}
	}
	if len(elsewhere) > 0 {
		return fmt.Sprintf("did you mean %s? Check the indentation", strings.Join(elsewhere, " or "))
	}
	return "the keys here are " + strings.Join(known, ", ")
}

// closest returns the candidate that word is a likely slip for, or "".
func closest(word string, candidates []string) string {
	word = strings.ToLower(word[:min(len(word), 80)])
	best, shortest := "", max(2, len(word)/4)+1
	for _, candidate := range candidates {
		if d := levenshtein.ComputeDistance(word, candidate); d < shortest && d < len(candidate) {
			best, shortest = candidate, d
		}
	}
	return best
}

// keyPaths lists every key under type t, with [] for the entries of a list.
func keyPaths(key string, t reflect.Type) []string {
	switch t.Kind() {
	case reflect.Pointer:
		return keyPaths(key, t.Elem())
	case reflect.Slice:
		return keyPaths(key+"[]", t.Elem())
	case reflect.Struct:
		var keys []string
		for field := range t.Fields() {
			path := join(key, keyOf(field))
			keys = append(append(keys, path), keyPaths(path, field.Type)...)
		}
		return keys
	default:
		return nil
	}
}

func keyOf(field reflect.StructField) string { return field.Tag.Get("mapstructure") }

func join(key, name string) string {
	if key == "" {
		return name
	}
	return key + "." + name
}

func index(key string, i int) string { return fmt.Sprintf("%s[%d]", key, i) }

// quoteIfOdd keeps invisible characters visible, and away from the terminal.
func quoteIfOdd(name string) string {
	if quoted := strconv.Quote(name); name == "" || quoted != `"`+name+`"` || strings.ContainsAny(name, ". ") {
		return quoted
	}
	return name
}
