package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyAMistakeThatCouldSendATokenAstrayStopsAClient(t *testing.T) {
	const sound = minimal + `admin:
  listen: 127.0.0.1:9000
  tokens:
    - {name: ann, role: operator, file: ann.token}
    - {name: bob, role: viewer, file: bob.token}
  map: {file: region.mbtiles}
# Our partners.
partners: []
`
	for _, c := range []struct{ right, wrong, problem string }{
		{"role: viewer", "role: veiwer", ""},
		{"name: bob", "called: bob", ""},
		{"map: {file", "map: {fiel", ""},
		{"Our partners", "Nos alli\xe9s", ""},
		{"\npartners", "\n partners", ""},
		{"\npartners", "\n  partners", ""},
		{"\npartners", "\n\tpartners", ""},
		{"listen", "lisen", "admin.lisen: unknown key"},
		{"127.0.0.1", "192.0.2.1", "not a loopback address"},
		{"tokens", "tokns", "admin.tokns: unknown key"},
		{"partners: []", "admin: {tls: true}", "already defined"},
	} {
		t.Run(c.wrong, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "mcgw.yaml")
			if err := os.WriteFile(file, []byte(strings.Replace(sound, c.right, c.wrong, 1)), 0o600); err != nil {
				t.Fatal(err)
			}
			if _, err := Load(file, nil); err == nil {
				t.Fatal("the file has no mistake")
			}
			switch got, err := LoadAdmin(file, nil); {
			case c.problem != "":
				wantProblems(t, err, c.problem)
			case err != nil:
				t.Error(err)
			default:
				wantEqual(t, got.Admin.Listen, "127.0.0.1:9000")
				wantEqual(t, got.Admin.Tokens[0], Token{Name: "ann", Role: RoleOperator, File: filepath.Join(filepath.Dir(file), "ann.token")})
			}
		})
	}
}
