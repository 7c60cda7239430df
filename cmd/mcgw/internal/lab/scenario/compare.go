package scenario

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// compare returns a line for each fact that is expected and does not hold.
func compare(want, got facts) []string {
	return differ("", reflect.ValueOf(want), reflect.ValueOf(got))
}

func differ(path string, want, got reflect.Value) []string {
	switch {
	case absent(want):
		return nil
	case absent(got):
		return []string{fmt.Sprintf("%s: want %s, but there is none", path, show(want))}
	}
	var lines []string
	switch want.Kind() {
	case reflect.Pointer:
		return differ(path, want.Elem(), got.Elem())
	case reflect.Struct:
		found := fieldsOf(got)
		for i, f := range fieldsOf(want) {
			lines = append(lines, differ(strings.TrimPrefix(path+"."+f.key, "."), f.value, found[i].value)...)
		}
	case reflect.Map:
		for _, key := range sortedKeys(want) {
			lines = append(lines, differ(path+"."+key.String(), want.MapIndex(key), got.MapIndex(key))...)
		}
	case reflect.Slice:
		if order, ok := want.Interface().(inOrder); ok {
			return order.differ(path, got.Interface().(inOrder))
		}
		return differLists(path, items(want), items(got))
	default:
		if !want.Equal(got) {
			lines = append(lines, fmt.Sprintf("%s: want %s, got %s", path, show(want), show(got)))
		}
	}
	return lines
}

// differLists compares exactly, in any order.
func differLists(path string, want, got []string) []string {
	var missing []string
	unexpected := slices.Clone(got)
	for _, item := range want {
		if i := slices.Index(unexpected, item); i >= 0 {
			unexpected = slices.Delete(unexpected, i, i+1)
		} else {
			missing = append(missing, item)
		}
	}
	var notes []string
	if len(missing) > 0 {
		notes = append(notes, "missing "+list(missing))
	}
	if len(unexpected) > 0 {
		notes = append(notes, "unexpected "+list(unexpected))
	}
	if len(notes) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: want %s, got %s: %s", path, list(want), list(got), strings.Join(notes, ", "))}
}

func (want inOrder) differ(path string, got inOrder) []string {
	rest := got
	for _, item := range want {
		i := slices.Index(rest, item)
		if i < 0 {
			return []string{fmt.Sprintf("%s: want %s in that order, got %s",
				path, strings.Join(want, ", "), strings.Join(got, ", "))}
		}
		rest = rest[i+1:]
	}
	return nil
}

// vacuous finds a part of an expectation that could not fail.
func vacuous(path string, want reflect.Value) (string, bool) {
	checks := false
	switch want = reflect.Indirect(want); want.Kind() {
	case reflect.Struct:
		for _, f := range fieldsOf(want) {
			if !absent(f.value) {
				if inner, ok := vacuous(f.key, f.value); ok {
					return inner, true
				}
				checks = true
			}
		}
	case reflect.Map:
		for _, key := range sortedKeys(want) {
			if inner, ok := vacuous(path+"."+key.String(), want.MapIndex(key)); ok {
				return inner, true
			}
			checks = true
		}
	default:
		order, ok := want.Interface().(inOrder)
		checks = !ok || len(order) > 0
	}
	return path, !checks
}

func absent(v reflect.Value) bool {
	kind := v.Kind()
	return kind == reflect.Invalid || (kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map) && v.IsNil()
}

func sortedKeys(m reflect.Value) []reflect.Value {
	return slices.SortedFunc(slices.Values(m.MapKeys()),
		func(a, b reflect.Value) int { return cmp.Compare(a.String(), b.String()) })
}

func items(slice reflect.Value) []string {
	var out []string
	for _, item := range slice.Seq2() {
		out = append(out, item.String())
	}
	return out
}

// show writes a value much as a file would.
func show(v reflect.Value) string {
	v = reflect.Indirect(v)
	var parts []string
	switch v.Kind() {
	case reflect.Slice:
		return list(items(v))
	case reflect.Struct:
		for _, f := range fieldsOf(v) {
			if !absent(f.value) {
				parts = append(parts, f.key+": "+show(f.value))
			}
		}
	case reflect.Map:
		for _, key := range sortedKeys(v) {
			parts = append(parts, key.String()+": "+show(v.MapIndex(key)))
		}
	default:
		switch value := v.Interface().(type) {
		case protoreflect.Enum:
			return word(value)
		case string:
			return fmt.Sprintf("%q", value)
		default:
			return fmt.Sprint(value)
		}
	}
	return "{" + strings.Join(parts, ", ") + "}"
}
