package scenario

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// decoder fills the types of format.go from YAML nodes. Unlike the library's
// own, it stays strict inside types that have their own notation, and it tells
// every problem by line, in the file's words rather than Go's.
type decoder struct {
	problems []problem
	// budget bounds the work, since aliases can make a small file a huge one.
	budget int
	names  names
}

type problem struct {
	line int
	text string
}

// notation is a type that reads itself.
type notation interface {
	read(d *decoder, n *yaml.Node)
}

func (d *decoder) fail(n *yaml.Node, format string, args ...any) {
	d.problems = append(d.problems, problem{n.Line, fmt.Sprintf(format, args...)})
}

// enter follows an alias. It returns nil once the budget is spent.
func (d *decoder) enter(n *yaml.Node) *yaml.Node {
	if d.budget--; d.budget < 0 {
		if d.budget == -1 {
			d.fail(n, "the aliases expand to too much")
		}
		return nil
	}
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (d *decoder) into(n *yaml.Node, target any) { d.value(n, reflect.ValueOf(target).Elem()) }

func (d *decoder) value(n *yaml.Node, v reflect.Value) {
	if n = d.enter(n); n == nil {
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	if own, ok := v.Addr().Interface().(notation); ok {
		own.read(d, n)
		return
	}
	d.plain(n, v)
}

// plain decodes by kind, whatever notation the type has.
func (d *decoder) plain(n *yaml.Node, v reflect.Value) {
	switch v.Kind() {
	case reflect.Struct:
		d.structure(n, v)
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		d.entries(n, func(key, value *yaml.Node) {
			k, element := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
			d.value(key, k)
			d.value(value, element)
			v.SetMapIndex(k, element)
		})
	case reflect.Slice, reflect.Array:
		switch {
		case n.Kind != yaml.SequenceNode:
			d.fail(n, "expected a list such as [] or [one, two], found %s", found(n))
			return
		case v.Kind() == reflect.Slice:
			v.Set(reflect.MakeSlice(v.Type(), len(n.Content), len(n.Content)))
		case len(n.Content) != v.Len():
			d.fail(n, "expected a list of %d, found one of %d", v.Len(), len(n.Content))
			return
		}
		for i, item := range n.Content {
			d.value(item, v.Index(i))
		}
	default:
		if text, ok := d.text(n); ok {
			d.scalar(n, text, v)
		}
	}
}

// entries visits a mapping. Nothing at all, as after `ann:`, is an empty one.
func (d *decoder) entries(n *yaml.Node, visit func(key, value *yaml.Node)) {
	if n.Kind != yaml.MappingNode && !isNull(n) {
		d.fail(n, "expected keys and values, found %s", found(n))
		return
	}
	lines := map[string]int{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := d.enter(pair[0])
		if key == nil {
			return
		}
		if first, repeated := lines[key.Value]; repeated {
			d.fail(key, "%.80q is already given on line %d", key.Value, first)
			continue
		}
		lines[key.Value] = key.Line
		visit(key, pair[1])
	}
}

// field is one key of a struct.
type field struct {
	key      string
	required bool
	value    reflect.Value
}

func fieldsOf(v reflect.Value) []field {
	var fields []field
	for f, value := range v.Fields() {
		switch key, option, _ := strings.Cut(f.Tag.Get("key")+f.Tag.Get("mapstructure"), ","); {
		case option == "inline":
			fields = append(fields, fieldsOf(value)...)
		case key != "":
			fields = append(fields, field{key, option == "required", value})
		}
	}
	return fields
}

func (d *decoder) structure(n *yaml.Node, v reflect.Value) {
	fields, before := fieldsOf(v), len(d.problems)
	keys := make([]string, len(fields))
	for i, f := range fields {
		keys[i] = f.key
	}
	d.entries(n, func(key, value *yaml.Node) {
		if i := slices.Index(keys, key.Value); i < 0 {
			d.fail(key, "unknown key %.80q; %s", key.Value, suggest(key.Value, keys))
		} else {
			fields[i].required = false
			d.value(value, fields[i].value)
		}
	})
	// After another problem, a missing key is most likely its consequence.
	if i := slices.IndexFunc(fields, func(f field) bool { return f.required }); i >= 0 && len(d.problems) == before {
		d.fail(n, "the key %s is missing", keys[i])
	}
}

// text returns a scalar as it was written, so that 007 and no stay what they are.
func (d *decoder) text(n *yaml.Node) (string, bool) {
	if n.Kind != yaml.ScalarNode || isNull(n) {
		d.fail(n, "expected a value, found %s", found(n))
		return "", false
	}
	return n.Value, true
}

func (d *decoder) scalar(n *yaml.Node, text string, v reflect.Value) {
	if enum, ok := v.Interface().(protoreflect.Enum); ok {
		values := enum.Descriptor().Values()
		words := make([]string, values.Len())
		for i := range words {
			words[i] = word(enum.Type().New(values.Get(i).Number()))
		}
		if i := d.choose(n, words...); i >= 0 {
			v.SetInt(int64(values.Get(i).Number()))
		}
		return
	}
	var expected string
	var err error
	switch text = strings.TrimSpace(text); {
	case v.Kind() == reflect.String:
		v.SetString(n.Value)
	case v.Type() == reflect.TypeFor[time.Duration]():
		var duration time.Duration
		duration, err = time.ParseDuration(text)
		v.SetInt(int64(duration))
		expected = "a duration such as 500ms or 2s"
	case v.Kind() == reflect.Bool:
		err, expected = n.Decode(v.Addr().Interface()), "true or false"
	case v.CanInt():
		var number int64
		number, err = strconv.ParseInt(text, 10, 32)
		v.SetInt(number)
		expected = "a whole number"
	default:
		var number float64
		if number, err = strconv.ParseFloat(text, 64); math.IsNaN(number) || math.IsInf(number, 0) {
			err = strconv.ErrRange
		}
		v.SetFloat(number)
		expected = "a number such as 47.5"
	}
	if err != nil {
		d.fail(n, "expected %s, found %s", expected, found(n))
	}
}

// choose returns the index of the word that n holds, or -1.
func (d *decoder) choose(n *yaml.Node, words ...string) int {
	text, ok := d.text(n)
	i := slices.Index(words, text)
	if ok && i < 0 {
		d.fail(n, "unknown value %.80q; %s", text, suggest(text, words))
	}
	return i
}

// word is how files write an enum value: in lower case, without its prefix.
func word(e protoreflect.Enum) string {
	values := e.Descriptor().Values()
	value := values.ByNumber(e.Number())
	switch {
	case value == nil:
		return strconv.Itoa(int(e.Number()))
	case e.Number() == 0:
		return "none"
	}
	prefix := strings.TrimSuffix(string(values.ByNumber(0).Name()), "UNSPECIFIED")
	return strings.ToLower(strings.TrimPrefix(string(value.Name()), prefix))
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func found(n *yaml.Node) string {
	switch {
	case n.Kind == yaml.MappingNode:
		return "keys and values"
	case n.Kind == yaml.SequenceNode:
		return "a list"
	case isNull(n):
		return "nothing"
	}
	return fmt.Sprintf("%.80q", n.Value)
}

func suggest(text string, known []string) string {
	for distance := range min(3, len(text)) {
		near := func(k string) bool {
			return len(text) < 80 && levenshtein.ComputeDistance(strings.ToLower(text), k) == distance
		}
		if i := slices.IndexFunc(known, near); i >= 0 {
			return "did you mean " + known[i] + "?"
		}
	}
	if len(known) == 0 {
		return "there is none"
	}
	return "use one of " + strings.Join(known[:min(len(known), 40)], ", ")
}
