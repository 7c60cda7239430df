package card

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/pki"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/setup"
	"mcgw.example/mcgw/gateway/config"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func cardOfB(tb testing.TB) Card {
	tb.Helper()
	dir, c := tb.TempDir(), config.Default()
	c.System = config.System{ID: "b", Domains: []string{"b.example"}}
	check(tb, setup.Write(dir, c))
	file := filepath.Join(dir, setup.ConfigName)
	return must(Export(must(config.Load(file, nil)), config.Trust{Roots: pki.Beside(file).Roots()}))
}

const ourConfig = `# Ours.
system:   {id: a, domains: [a.example]}

identity: {certificate: a.crt, key: a.key}
local: {trust: &ours {name: server.a.example, roots: ca.crt}}
`

func writeConfig(t *testing.T, text string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "mcgw.yaml")
	check(t, os.WriteFile(file, []byte(text), 0o640))
	return file
}

func TestACardSurvivesWindowsAndReformatting(t *testing.T) {
	c := cardOfB(t)
	text := strings.ReplaceAll(string(must(json.MarshalIndent(c, "", "\t"))), "\n", "\r\n")
	utf16 := must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text))
	typed := strings.ToUpper(strings.ReplaceAll(c.Fingerprint(), "-", " "))
	for _, text := range []string{"\ufeff" + text, utf16} {
		if !must(Read(strings.NewReader(text))).HasFingerprint(typed) {
			t.Error("the fingerprint changed")
		}
	}
}

func TestTheFingerprintCoversEveryField(t *testing.T) {
	c := cardOfB(t)
	c.Revocations = []byte{1}
	for field := range reflect.TypeFor[Card]().Fields() {
		changed := c
		reflect.ValueOf(&changed).Elem().FieldByIndex(field.Index).SetZero()
		if changed.HasFingerprint(c.Fingerprint()) {
			t.Errorf("%s is not covered", field.Name)
		}
	}
}

func TestABadCardIsRefusedAndChangesNothing(t *testing.T) {
	good := string(must(json.Marshal(cardOfB(t))))
	for _, test := range []struct{ old, new, want string }{
		{`"id":"b"`, `"id":"../ca"`, "not a system ID"},
		{`"id":"b"`, `"id":"b","agreement":{}`, "unknown field"},
		{`"id":"b"`, `"id":"b","revocations":"AAAA"`, "cannot be used"},
		{`card/1`, `card/2`, "upgrade"},
		{`["b.example"]`, `[]`, "0 domains"},
		{`["b.example"]`, `["a.example"]`, "a domain belongs to one system"},
		{`["b.example"]`, `["b.example\nadmin: {}"]`, "not a name"},
		{`gateway.b.example`, `server.a.example`, "one certificate would pass for both"},
		{`gateway.b.example`, `\u001b[2J`, `"\x1b[2J" is not a name`},
		{`127.0.0.1:7443`, `unix:///run/socket`, "not a host and port"},
		{`"roots":["`, `"roots":["AAAA`, "root 1 cannot be read"},
		{`]}`, `]`, "cut short"},
		{`]}`, `]}{}`, "more follows"},
		{`]}`, `]}` + strings.Repeat(" ", maxBytes), "larger than"},
	} {
		file := writeConfig(t, ourConfig)
		c, err := Read(strings.NewReader(strings.Replace(good, test.old, test.new, 1)))
		if err == nil {
			err = Add(file, c)
		}
		wantError(t, err, test.want)
		if string(must(os.ReadFile(file))) != ourConfig || len(must(os.ReadDir(filepath.Dir(file)))) != 1 {
			t.Errorf("%.40s changed something", test.new)
		}
	}
}

func TestAddKeepsCommentsAndLayout(t *testing.T) {
	const entry = "{id: c, domains: [c.example], addresses: ['c:1'], trust: {name: c, roots: c.crt}}"
	const tail = "\n# The log.\nlog:    {level: warn}\n"
	c := cardOfB(t)
	for name, test := range map[string]struct {
		text     string
		verbatim bool // Whether all but the partners stays byte for byte.
	}{
		"no section":     {ourConfig + tail, true},
		"bare key":       {ourConfig + "partners: # Note.\n" + tail, true},
		"empty list":     {ourConfig + "partners: [] # Note.\n" + tail, true},
		"only a comment": {ourConfig + "partners:\n  # Note.\n" + tail, true},
		"indented":       {ourConfig + "partners:\n    # Note.\n    - " + entry + " # Other.\n" + tail, true},
		"in the margin":  {ourConfig + "partners:\n# Note.\n- " + entry + "\n" + tail, true},
		"one line":       {ourConfig + "partners: [" + entry + "]\n" + tail, true},
		"CRLF":           {strings.ReplaceAll(ourConfig+"partners: []\n"+tail, "\n", "\r\n"), true},
		"quoted key":     {ourConfig + `"partners": []` + "\n" + tail, false},
		"with an anchor": {ourConfig + "partners:\n- " + strings.Replace(entry, "roots: c.crt", "<<: *ours", 1) + "\n" + tail, false},
	} {
		t.Run(name, func(t *testing.T) {
			file := writeConfig(t, test.text)
			check(t, Add(file, c))
			if partners := must(config.Load(file, nil)).Partners; partners[len(partners)-1].ID != "b" {
				t.Errorf("partners are %v", partners)
			}
			got := string(must(os.ReadFile(file)))
			for line := range strings.Lines(test.text) {
				_, comment, _ := strings.Cut(line, "#")
				inSection := strings.Contains(line, "partners") || strings.Contains(line, "id: c") || comment != ""
				if !strings.Contains(got, comment) || test.verbatim && !inSection && !strings.Contains(got, line) {
					t.Errorf("lost %q in:\n%s", line, got)
				}
			}
			if mode := must(os.Stat(file)).Mode().Perm(); mode != 0o640 {
				t.Errorf("mode became %o", mode)
			}
		})
	}
}

func TestUpdateWidensNothingAndLeavesSharedRootsAlone(t *testing.T) {
	const entry = `partners:
  - id: b
    domains: [old.example]
    addresses:
      - old.example:1 # The old site.
    trust: {name: gateway.b.example, roots: ca.crt}
    agreement: {accept_criteria: false} # As signed.
`
	file := writeConfig(t, ourConfig+entry)
	dir, want := filepath.Dir(file), must(config.Load(file, nil))
	want.Partners[0].Addresses = []string{"127.0.0.1:7443"}
	want.Partners[0].Trust.Roots = filepath.Join(dir, "partners", "b.crt")

	notTaken := must(Update(file, cardOfB(t)))
	if diff := cmp.Diff(want, must(config.Load(file, nil))); diff != "" {
		t.Error(diff)
	}
	if len(notTaken) != 1 || !strings.Contains(notTaken[0], "domains stays [old.example]") {
		t.Errorf("not taken: %q", notTaken)
	}
	text := string(must(os.ReadFile(file)))
	if !strings.Contains(text, "# The old site.") || !strings.Contains(text, "# As signed.") {
		t.Errorf("lost a comment:\n%s", text)
	}
	if _, err := os.Stat(want.Local.Trust.Roots); err == nil {
		t.Error("the local server's roots were written")
	}
}

func TestACardCannotReplaceAnotherPeersRoots(t *testing.T) {
	c := cardOfB(t)
	wantError(t, Add(writeConfig(t, strings.Replace(ourConfig, "ca.crt", "partners/b.crt", 1)), c), "server.a.example")

	_, err := Update(writeConfig(t, ourConfig+`partners:
  - {id: b, domains: [b.example], addresses: ['b:1'], trust: &shared {name: b, roots: b.crt}}
  - {id: c, domains: [c.example], addresses: ['c:1'], trust: {<<: *shared, name: c}}
`), c)
	wantError(t, err, "cannot be edited safely")
}

func FuzzRead(f *testing.F) {
	f.Add(must(json.Marshal(cardOfB(f))))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Read(bytes.NewReader(data))
		if err != nil {
			if strings.ContainsAny(err.Error(), "\x1b\r\n") {
				t.Errorf("the error has control characters: %q", err)
			}
			return
		}
		if again := must(Read(bytes.NewReader(must(json.Marshal(c))))); again.Fingerprint() != c.Fingerprint() {
			t.Error("the fingerprint changed")
		}
	})
}
