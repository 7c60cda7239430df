package config

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/spf13/pflag"

	"mcgw.example/mcgw/api/mcid"
)

// Load reads the YAML file at path over [Default]. An MCGW_ variable overrides
// the file, and a flag named as a key path, such as --admin.listen, overrides
// both; flags may be nil. Relative file names are taken from the file's folder.
//
// The result is resolved and valid. An error lists every problem, by key path.
func Load(path string, flags *pflag.FlagSet) (Config, error) {
	return load(path, func(data []byte) (Config, error) { return parse(data, flags) })
}

func load(path string, parse func([]byte) (Config, error)) (Config, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return Config{}, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return Config{}, err
	}
	c, err := parse(data)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	for _, file := range c.files() {
		if *file != "" && !filepath.IsAbs(*file) {
			*file = filepath.Join(dir, *file)
		}
	}
	return c, nil
}

func parse(data []byte, flags *pflag.FlagSet) (Config, error) {
	tree, err := parseYAML(data)
	if err != nil {
		return Config{}, err
	}
	c := Default()
	d := decoder{environment: true, flags: flags}
	d.decode(tree, reflect.ValueOf(&c).Elem())
	c.validate(&d.problems)
	return c.Resolved(), d.problems.err()
}

// DecodePolicy returns base, changed by settings that are written as under the
// policy key of a config file. It is as strict as [Load], but also takes
// require_attributes as scenarios write it: a map from each key to its values.
func DecodePolicy(settings map[string]any, base Policy) (Policy, error) {
	if attributes, ok := settings["require_attributes"].(map[string]any); ok {
		var entries []any
		for _, key := range slices.Sorted(maps.Keys(attributes)) {
			entries = append(entries, map[string]any{"key": key, "values": attributes[key]})
		}
		settings = maps.Clone(settings)
		settings["require_attributes"] = entries
	}
	c := Config{Policy: base}
	var d decoder
	d.decode(map[string]any{"policy": settings}, reflect.ValueOf(&c).Elem())
	c.Policy.validate(&d.problems)
	if err := d.problems.err(); err != nil {
		return Policy{}, err
	}
	return c.Resolved().Policy, nil
}

// Resolved returns c with its IDs and domains in canonical form, and with the
// defaults that depend on other settings filled in.
func (c Config) Resolved() Config {
	c.System.ID = canonical(c.System.ID, mcid.ParseSystem)
	c.System.Domains = canonicalDomains(c.System.Domains)
	c.Partners = slices.Clone(c.Partners)
	for i := range c.Partners {
		p := &c.Partners[i]
		p.ID, p.Domains = canonical(p.ID, mcid.ParseSystem), canonicalDomains(p.Domains)
		a, usual := &p.Agreement, DefaultAgreement()
		a.MaxMatches, a.MaxRows = cmp.Or(a.MaxMatches, usual.MaxMatches), cmp.Or(a.MaxRows, usual.MaxRows)
		a.MaxVertices, a.MaxConnections = cmp.Or(a.MaxVertices, usual.MaxVertices), cmp.Or(a.MaxConnections, usual.MaxConnections)
	}
	l, usual := &c.Limits, Default().Limits
	l.Matches, l.Rows, l.Vertices = cmp.Or(l.Matches, usual.Matches), cmp.Or(l.Rows, usual.Rows), cmp.Or(l.Vertices, usual.Vertices)
	if c.Storage.Etcd.Prefix == "" {
		c.Storage.Etcd.Prefix = "/mcgw/" + string(c.System.ID)
	}
	if len(c.Federation.Advertise) == 0 {
		c.Federation.Advertise = []string{c.Federation.Listen}
	}
	if c.Policy.PreconfiguredGroup == "" && len(c.System.Domains) > 0 {
		c.Policy.PreconfiguredGroup = mcid.ID("sip:preconfigured@" + c.System.Domains[0])
	}
	c.Policy.PreconfiguredGroup = canonical(c.Policy.PreconfiguredGroup, mcid.Parse)
	return c
}

// canonical leaves a malformed name as it is, for Validate to report.
func canonical[T ~string](name T, parse func(string) (T, error)) T {
	if parsed, err := parse(string(name)); err == nil {
		return parsed
	}
	return name
}

func canonicalDomains(domains []string) []string {
	domains = slices.Clone(domains)
	for i, domain := range domains {
		domains[i] = canonical(domain, mcid.ParseDomain)
	}
	return domains
}

// files returns every setting that names a file or a folder.
func (c *Config) files() []*string {
	etcd := &c.Storage.Etcd
	files := []*string{
		&c.Identity.Certificate, &c.Identity.Key, &c.Storage.Dir, &etcd.Roots, &etcd.Certificate, &etcd.Key,
		&c.Local.Trust.Roots, &c.Local.Trust.Revocations, &c.Log.AuditFile, &c.Admin.Map.File,
	}
	for i := range c.Admin.Tokens {
		files = append(files, &c.Admin.Tokens[i].File)
	}
	for i := range c.Admin.Clients {
		files = append(files, &c.Admin.Clients[i].Trust.Roots, &c.Admin.Clients[i].Trust.Revocations)
	}
	for i := range c.Partners {
		files = append(files, &c.Partners[i].Trust.Roots, &c.Partners[i].Trust.Revocations)
	}
	for _, label := range c.Labels {
		for i := range label.Areas {
			files = append(files, &label.Areas[i].File)
		}
	}
	return files
}
