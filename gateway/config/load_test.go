package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"
)

const minimal = `
system: {id: a, domains: [a.example]}
identity: {certificate: a.crt, key: a.key}
local: {trust: {name: server.a.example, roots: ca.crt}}
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func full() []byte { return must(os.ReadFile("testdata/full.yaml")) }

func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func wantProblems(t *testing.T, err error, problems ...string) {
	t.Helper()
	for _, problem := range problems {
		if err == nil || !strings.Contains(err.Error(), problem) {
			t.Errorf("want %q in: %v", problem, err)
		}
	}
}

func TestLoadReadsEveryValueAsItWasWritten(t *testing.T) {
	dir := must(filepath.Abs("testdata"))
	in := func(file string) string { return filepath.Join(dir, file) }
	b := DefaultAgreement()
	b.AcceptCriteria, b.Attributes = false, []string{"Role", "unit.type"}
	c := b
	c.MaxPriority = 0

	want := Default()
	want.System = System{"a", []string{"a.example"}}
	want.Identity = Identity{in("certs/gateway.crt"), in("certs/gateway.key")}
	want.Storage.Dir, want.Storage.Etcd.Prefix = in("data"), "/mcgw/a"
	want.Federation.Advertise = []string{"127.0.0.1:7443"}
	want.Local.Trust = Trust{Name: "server.a.example", Roots: in("certs/ca.crt")}
	want.Admin.Tokens = []Token{{Name: "Zoë", Role: RoleViewer, File: "/etc/mcgw/viewer.token"}}
	want.Partners = []Partner{
		{
			"b", []string{"b.example"}, []string{"gateway.b.example:7443"},
			Trust{"spiffe://b.example/gateway", in("partners/b.crt"), ""}, b,
		},
		{"c", []string{"c.example"}, []string{"[2001:db8::1]:7443"}, Trust{"gateway.c.example", in("partners/c.crt"), ""}, c},
	}
	want.Policy.PreconfiguredGroup = "sip:preconfigured@a.example"
	want.Policy.InviteTimeout, want.Policy.PositionMaxError = 45*time.Second, 1500
	want.Policy.ReleaseWhen = []Trigger{InitiatorLeft}
	want.Labels = []Label{{
		Name:       "North.Side",
		Attributes: []Attribute{{"Unit.Type", []string{"007", "1.10", "no", "2026-01-02", "Ärztin"}}},
		Areas: []Area{
			{Circle: &Circle{50.9, 0, 3000}},
			{File: in("areas/north.geojson")},
			{GeoJSON: `{"geometry":{"coordinates":[[[6,50],[7.5,50],[7,51],[6,50]]],"type":"Polygon"},` +
				`"properties":{"Name.Long":"North"},"type":"Feature"}`},
		},
	}}
	wantEqual(t, must(Load("testdata/full.yaml", nil)), want)
}

func TestAFileSavedOnWindowsMeansTheSame(t *testing.T) {
	want, crlf := must(parse(full(), nil)), strings.ReplaceAll(string(full()), "\n", "\r\n")
	for _, text := range []string{
		crlf,
		"\ufeff" + crlf,
		must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)),
		must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(crlf)),
	} {
		wantEqual(t, must(parse([]byte(text), nil)), want)
	}
}

func TestMistakesInTheFileAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"policy: {invite_timeout: 30}":          `policy.invite_timeout: "30" is not a duration with a unit`,
		"policy: {invite_timout: 30s}":          "policy.invite_timout: unknown key; did you mean invite_timeout?",
		"Policy: {}":                            "Policy: unknown key; did you mean policy?",
		"policy: {maxParticipants: 3}":          "did you mean max_participants?",
		"exit_delay: 1s":                        "did you mean policy.exit_delay? Check the indentation",
		"log.level: debug":                      `"log.level": unknown key; write each part`,
		"log: {colour: red}":                    "the keys here are audit_file, format, level",
		"log: debug":                            "log: must be a section",
		"log: {level: [debug]}":                 "log.level: must be a single value",
		`"\e[2J": 1`:                            `"\x1b[2J": unknown key`,
		"admin: {tls: maybe}":                   `admin.tls: "maybe" is not true or false`,
		"admin: {tls: }":                        `admin.tls: "" is not true or false`,
		"limits: {sessions: 1.5}":               "is not a whole number",
		"policy: {max_area_km2: NaN}":           "is not a number",
		"policy: {exit_margin: 80ft}":           "is not a distance",
		"policy: {services: mcptt}":             "policy.services: must be a list",
		"partners: {b: {}}":                     "partners: must be a list of entries",
		"partners: [{agreement: {servces: 1}}]": "partners[0].agreement.servces: unknown key; did you mean services?",
		"labels: [{attributes: {Role: [x]}}]":   "labels[0].attributes: must be a list of entries",
		"labels: [{areas: [{circle: {latitude: 1, radius_meters: 5}}]}]": "labels[0].areas[0].circle.longitude: is missing",
		"system: {}":       "already defined",
		"---\nlog: {}":     "a second document",
		"log:\n\tlevel: x": "not tabs",
		"# caf\xe9":        "line 5 is not UTF-8",
	} {
		_, err := parse([]byte(minimal+text), nil)
		wantProblems(t, err, want)
	}
}

func TestAllProblemsAreReportedAtOnceAndEachOnce(t *testing.T) {
	_, err := parse([]byte(minimal+"evalutor: server\npolicy: {lease: 15, default_rights: [initate]}"), nil)
	wantProblems(t, err, "3 problems", "evalutor", "policy.lease", "policy.default_rights[0]", "did you mean initiate?")
}

func TestAListWithNothingUnderItIsEmptyNotTheDefault(t *testing.T) {
	text := strings.Replace(string(full()), "[Role, unit.type]", "", 1)
	wantEqual(t, must(parse([]byte(text), nil)).Partners[0].Agreement.Attributes, nil)
}

func TestEveryScalarCanBeSetByAVariable(t *testing.T) {
	var visit func(key string, v reflect.Value)
	var want Config
	// Give each setting a value that the file does not, in want and in a variable.
	visit = func(key string, v reflect.Value) {
		text := ""
		switch v = reflect.Indirect(v); {
		case !v.IsValid():
			return
		case v.Kind() == reflect.Struct:
			for field, value := range v.Fields() {
				visit(key+"_"+keyOf(field), value)
			}
			return
		case v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Struct:
			for i := range v.Len() {
				visit(key+"_"+strconv.Itoa(i), v.Index(i))
			}
			return
		case v.Kind() == reflect.Slice:
			resize(v, 2)
			v.Index(0).SetString("One")
			v.Index(1).SetString("two")
			text = "One, two"
		case v.Kind() == reflect.String:
			v.SetString(key)
		case v.Kind() == reflect.Bool:
			v.SetBool(!v.Bool())
		case v.CanInt():
			v.SetInt(v.Int() + 7)
		default:
			v.SetFloat(v.Float() + 0.25)
		}
		if text == "" {
			text = fmt.Sprint(v.Interface())
		}
		t.Setenv(strings.ToUpper(key), text)
	}
	want = must(parse(full(), nil))
	visit("mcgw", reflect.ValueOf(&want).Elem())

	got, d := Default(), decoder{environment: true}
	d.decode(must(parseYAML(full())), reflect.ValueOf(&got).Elem())
	wantEqual(t, d.problems.lines, nil)
	wantEqual(t, got, want)
}

func TestFlagsBeatVariablesWhichBeatTheFile(t *testing.T) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String("admin.listen", "", "")
	flags.String("local.listen", "127.0.0.1:9", "")
	flags.StringSlice("policy.services", nil, "")
	flags.Duration("policy.lease", 0, "")
	args := []string{"--admin.listen=127.0.0.1:3", "--policy.services=mcptt,mcdata", "--policy.lease=1h"}
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	t.Setenv("MCGW_ADMIN_LISTEN", "127.0.0.1:2")
	t.Setenv("MCGW_LOG_LEVEL", "warn")
	t.Setenv("MCGW_LOG_AUDIT_FILE", "")
	c := must(parse([]byte(minimal+"admin: {listen: '127.0.0.1:1'}\nlog: {level: debug, audit_file: x}"), flags))
	wantEqual(t, c.Admin.Listen, "127.0.0.1:3")
	wantEqual(t, c.Local.Listen, Default().Local.Listen)
	wantEqual(t, c.Log, Log{Level: "warn", Format: "text"})
	wantEqual(t, c.Policy.Services, []string{"mcptt", "mcdata"})
	wantEqual(t, c.Policy.Lease, time.Hour)
}

func TestBadVariablesAreNamedAndForeignOnesIgnored(t *testing.T) {
	for _, foreign := range []string{"MCGW_CONFIG", "MCGW_PORT", "MCGW_LOG", "MCGW_ADMIN_URL", "MCGW_ADMIN_TOKEN"} {
		t.Setenv(foreign, "x")
	}
	wantEqual(t, must(parse([]byte(minimal+"log: {level: debug}"), nil)).Log.Level, "debug")

	t.Setenv("MCGW_POLICY_LEASE", "900")
	t.Setenv("MCGW_LOG_LEVL", "debug")
	_, err := parse([]byte(minimal), nil)
	wantProblems(t, err, `"900" (from MCGW_POLICY_LEASE) is not a duration`, "did you mean MCGW_LOG_LEVEL?")
}

func TestDecodePolicyChangesOnlyWhatItIsGiven(t *testing.T) {
	t.Setenv("MCGW_POLICY_LEASE", "1h")
	base, want := Default().Policy, Default().Policy
	want.MaxParticipants, want.ExitDelay, want.ExitMargin, want.HangTime = 1_000_000, 0, 10, 10*time.Minute
	want.Services, want.RequireAttributes = []string{"mcdata"}, []Attribute{{"On.Duty", []string{"true"}}}
	wantEqual(t, must(DecodePolicy(map[string]any{
		"max_participants": 1e6, "exit_delay": 0, "exit_margin": 10, "hang_time": "10 min",
		"services": []string{"mcdata"}, "require_attributes": map[string]any{"On.Duty": []any{true}},
	}, base)), want)
	wantEqual(t, must(DecodePolicy(nil, base)), Default().Policy)

	_, err := DecodePolicy(map[string]any{"exit_delay": 5, "max_participant": 1, "release_when": []any{"never"}}, base)
	wantProblems(t, err, "3 problems", "policy.exit_delay", "did you mean max_participants?", "policy.release_when[0]")
}

func TestASavedConfigLoadsEqual(t *testing.T) {
	want, file := must(Load("testdata/full.yaml", nil)), filepath.Join(t.TempDir(), "mcgw.yaml")
	want.Policy.DefaultRights, want.Partners[0].Agreement.Attributes = nil, nil
	if err := want.Save(file); err != nil {
		t.Fatal(err)
	}
	wantEqual(t, must(Load(file, nil)), want)
}

func TestTheReferenceListsEveryKeyAndNoOther(t *testing.T) {
	var documented []string
	page := must(os.ReadFile("../../docs/configuration.md"))
	for _, row := range regexp.MustCompile("(?m)^\\| `([^`]+)` \\|").FindAllSubmatch(page, -1) {
		documented = append(documented, string(row[1]))
	}
	keys := keyPaths("", reflect.TypeFor[Config]())
	for _, key := range keys {
		isSection := slices.ContainsFunc(keys, func(k string) bool {
			return strings.HasPrefix(k, key+".") || strings.HasPrefix(k, key+"[].")
		})
		if !isSection && !slices.Contains(documented, key) {
			t.Errorf("%s is not documented", key)
		}
	}
	for _, key := range documented {
		if !slices.Contains(keys, key) {
			t.Errorf("%s is documented, but is not a key", key)
		}
	}
}

func FuzzWhatLoadsIsValidAndSurvivesSaving(f *testing.F) {
	f.Add([]byte(minimal))
	f.Add(full())
	f.Add([]byte("a: &a [*a]\n? [x]\n: y\n~: 1\nlabels: [~, {areas: [{geojson: {1: .nan}}]}]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := parse(data, nil)
		if err != nil {
			return
		}
		again, err := parse(must(c.marshal()), nil)
		if err != nil {
			t.Fatal(err)
		}
		wantEqual(t, again, c)
	})
}
