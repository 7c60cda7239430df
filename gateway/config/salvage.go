package config

import (
	"bytes"
	"errors"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"mcgw.example/mcgw/api/bom"
)

// harmless matches the problems of the admin section that cannot send a token astray.
var harmless = regexp.MustCompile(`^admin\.(map|tokens|clients)[.[:]`)

// LoadAdmin is [Load] for a client of the admin API, which a mistake in the file must not keep
// from a gateway that still serves. Only Admin's Listen and TLS are sure to be valid. The rest
// of Admin, Identity and Local are as far as they can be read, and all else has its default.
func LoadAdmin(path string, flags *pflag.FlagSet) (Config, error) {
	return load(path, func(data []byte) (Config, error) {
		c := Default()
		fill := func(name string) *problems {
			d := decoder{environment: true, flags: flags}
			tree, err := sectionOf(data, name)
			d.problems.check(name, err)
			d.decode(tree, reflect.ValueOf(&c).Elem())
			return d.problems.under(name)
		}
		fill("identity")
		fill("local")
		p := fill("admin")
		c.Admin.validate(p)
		if len(c.Admin.Tokens) > 0 {
			p.lines = slices.DeleteFunc(p.lines, harmless.MatchString)
		}
		return c, p.err()
	})
}

// sectionOf returns a file's settings under one top-level key, even if other lines are not YAML.
func sectionOf(data []byte, name string) (map[string]any, error) {
	tree, err := parseYAML(data)
	if err != nil {
		var cut error
		if tree, cut = parseYAML(linesOf(data, name)); cut != nil {
			return nil, err
		}
	}
	if maps.DeleteFunc(tree, func(key string, _ any) bool { return key != name }); len(tree) == 0 {
		return tree, errors.New("is missing")
	}
	if section, ok := tree[name].(map[string]any); ok {
		maps.DeleteFunc(section, func(key string, _ any) bool { return slices.Contains(topKeys(), key) })
	}
	return tree, nil
}

// linesOf cuts a section out of a file. It ends at the next one, also if that has been indented.
func linesOf(data []byte, name string) []byte {
	text, _ := bom.Decode(data) // If that fails, no section is found.
	sections := regexp.MustCompile(`(?m)^`+name+`:.*\n?(?:(?:[ \t#].*|\r)?(?:\n|\z))*`).FindAll(text, -1)
	lines := bytes.ToValidUTF8(bytes.Join(sections, nil), []byte("?"))
	if next := regexp.MustCompile(`(?m)^[ \t]+(` + strings.Join(topKeys(), "|") + `):`).FindIndex(lines); next != nil && len(sections) == 1 {
		return lines[:next[0]]
	}
	return lines
}

func topKeys() (keys []string) {
	for field := range reflect.TypeFor[Config]().Fields() {
		keys = append(keys, keyOf(field))
	}
	return keys
}
