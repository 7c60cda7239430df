package config

import (
	"bytes"
	"errors"
	"maps"
	"reflect"
	"regexp"

	"github.com/spf13/pflag"
)

// LoadAdmin is [Load] for a client of the admin API, which a mistake elsewhere in the file must
// not keep from a gateway that still serves. Only Admin is sure to be valid. Identity and Local
// are as far as they can be read, and all else has its default.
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
		return c, p.err()
	})
}

// sectionOf returns a file's settings under one top-level key, even if other lines are not YAML.
func sectionOf(data []byte, name string) (map[string]any, error) {
	tree, err := parseYAML(data)
	if err != nil {
		text, _ := utf8Text(data) // If that fails, no section is found.
		lines := regexp.MustCompile(`(?m)^`+name+`:.*\n?(?:(?:[ \t#].*|\r)?(?:\n|\z))*`).FindAll(text, -1)
		var cut error
		if tree, cut = parseYAML(bytes.Join(lines, nil)); cut != nil {
			return nil, err
		}
	}
	if maps.DeleteFunc(tree, func(key string, _ any) bool { return key != name }); len(tree) == 0 {
		return tree, errors.New("is missing")
	}
	return tree, nil
}
