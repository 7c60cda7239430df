package contracttest

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "mcgw.example/mcgw/"

var root = filepath.Join("..", "..", "..", "..", "..")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// goList returns the fields of each line that `go list` prints for a template.
func goList(t *testing.T, args ...string) (lines [][]string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	cmd.Dir, cmd.Stderr = root, os.Stderr
	for line := range strings.Lines(string(must(cmd.Output()))) {
		lines = append(lines, strings.Fields(line))
	}
	return lines
}

// folders are in the order in which they may import each other.
var folders = []string{
	"api", "certs", "store", "federation", "gateway",
	"cmd/mcgw/internal/ops", "cmd/mcgw/internal/lab", "cmd/mcgw/internal/cli", "cmd/mcgw/internal/e2e", "cmd", "tools",
}

// only narrows what some packages may import, of the module and of the network.
var only = map[string][]string{
	// The simulated server is an ordinary client.
	"gateway/sim": {"api", "certs"},
	// The procedures do no I/O.
	"gateway/internal/adhoc": {"api", "store", "gateway/config", "gateway/internal/criteria"},
}

func allowed(from, to string) bool {
	to, ours := strings.CutPrefix(to, module)
	if !ours {
		return from != "gateway/internal/adhoc" || !slices.Contains([]string{"context", "net", "os", "google.golang.org/grpc"}, to)
	}
	if prefixes, narrowed := only[from]; narrowed {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(to+"/", prefix+"/") })
	}
	rank := func(path string) int {
		return slices.IndexFunc(folders, func(folder string) bool { return strings.HasPrefix(path+"/", folder+"/") })
	}
	return rank(from) >= rank(to) && rank(to) >= 0
}

func TestImportsPointOneWay(t *testing.T) {
	packages := goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")
	if len(packages) < len(folders) {
		t.Fatalf("found only %v", packages)
	}
	for _, p := range packages {
		for from, imports := strings.TrimPrefix(p[0], module), p[1:]; len(imports) > 0; imports = imports[1:] {
			if !allowed(from, imports[0]) {
				t.Errorf("%s must not import %s", from, imports[0])
			}
		}
	}
}

func TestTheImportRuleRefusesWhatItShould(t *testing.T) {
	for from, to := range map[string]string{
		"store": module + "federation", "api/mcid": module + "certs", "gateway/sim": module + "store",
		"gateway/internal/adhoc": "net", "federation": module + "gateway/config", "cmd/mcgw": module + "elsewhere",
		"cmd/mcgw/internal/ops/setup": module + "cmd/mcgw/internal/lab/rig",
	} {
		if allowed(from, to) {
			t.Errorf("%s may import %s", from, to)
		}
	}
}

// SQLite's generated code is only known to work with the C library that it was generated for,
// and `go get -u` moves that on by itself.
func TestSQLiteHasTheCLibraryThatItAsksFor(t *testing.T) {
	libc := strings.Join(goList(t, "-m", "modernc.org/libc")[0], " ")
	file := strings.Join(goList(t, "-m", "-f", "{{.GoMod}}", "modernc.org/sqlite")[0], " ")
	if !strings.Contains(string(must(os.ReadFile(file))), libc+"\n") {
		t.Errorf("go.mod has %s; use the version that %s names", libc, file)
	}
}
