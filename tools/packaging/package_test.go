package packaging

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", program, args, err, out)
	}
	return strings.TrimSpace(string(out))
}

func TestDpkgSortsVersionsInTheOrderOfTheirCommits(t *testing.T) {
	if _, err := exec.LookPath("dpkg"); err != nil {
		t.Skip("dpkg is not on PATH")
	}
	read(t, "debversion.sh")
	last := "0.0.0~dev.80.g7cb5b0f" // That of the first release's package.
	for _, version := range []string{
		"0.0.0-dev.100.g1111", "0.0.1-dev.9.gffff", "0.0.1-dev.10.g1111", "0.0.1-dev.10.g1111-dirty", "1.2.0-rc.1", "1.2.0-rc.1-3-gabc1", "1.2.0-rc.2",
		"1.2.0", "1.2.0-dirty", "1.2.0-9-gffff", "1.2.0-9-gffff-dirty", "1.2.0-10-g1111", "1.2.1-pre-view", "1.2.1", "1.10.0",
	} {
		next := output(t, "./debversion.sh", version)
		output(t, "dpkg", "--validate-version", next)
		output(t, "dpkg", "--compare-versions", last, "lt", next)
		last = next
	}
}

func TestTheScriptsAskForDebiansHelpersAsItsPolicyWants(t *testing.T) {
	var pkg struct {
		Depends []string
		Scripts map[string]string
	}
	if err := yaml.Unmarshal(read(t, "nfpm.yaml"), &pkg); err != nil || len(pkg.Scripts) == 0 {
		t.Fatalf("nfpm.yaml has no scripts: %v", err)
	}
	if !slices.ContainsFunc(pkg.Depends, regexp.MustCompile(`^init-system-helpers \(>= `).MatchString) {
		t.Errorf("it depends on %q, and on no version of the helpers", pkg.Depends)
	}
	for _, script := range pkg.Scripts {
		output(t, "sh", "-n", filepath.Base(script))
		if path := regexp.MustCompile(`(?m)^[^#\n]*/s?bin/\S+`).Find(read(t, filepath.Base(script))); path != nil {
			t.Errorf("%s names a command by its path: %s", script, path)
		}
	}
}

func TestEveryLinkOfThePackagedManualLeadsToAPackagedFile(t *testing.T) {
	dir := t.TempDir()
	read(t, "manual.sh")
	output(t, "./manual.sh", dir)
	index := string(read(t, filepath.Join(dir, "README.md")))
	pages, _ := filepath.Glob(filepath.Join(dir, "docs", "*.md"))
	for _, page := range pages {
		read(t, "../../docs/"+filepath.Base(page))
		if !strings.Contains(index, "(docs/"+filepath.Base(page)) {
			t.Errorf("the README does not lead to %s", filepath.Base(page))
		}
	}
	links := 0
	for _, page := range append(pages, filepath.Join(dir, "README.md"), filepath.Join(dir, "CONTRIBUTING.md")) {
		for _, link := range regexp.MustCompile(`\]\(([^)#:]+)[)#]`).FindAllSubmatch(read(t, page), -1) {
			links++
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), string(link[1]))); err != nil {
				t.Errorf("%s links to %s, which is not packaged", filepath.Base(page), link[1])
			}
		}
	}
	if links == 0 {
		t.Error("the manual has no links")
	}
}

func TestTheDashboardAsksValidQueriesOfMetricsThatExist(t *testing.T) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal(read(t, "dashboard.json"), &dashboard); err != nil || len(dashboard.Panels) == 0 {
		t.Fatalf("dashboard.json has no panels: %v", err)
	}
	// Another test holds the manual against what a running gateway has.
	manual := string(read(t, "../../docs/monitoring.md"))
	var asRules []map[string]string
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			asRules = append(asRules, map[string]string{"alert": "Panel", "expr": strings.ReplaceAll(target.Expr, "$__rate_interval", "1m")})
			for _, metric := range regexp.MustCompile(`mcgw_\w+`).FindAllString(target.Expr, -1) {
				if !strings.Contains(manual, "| `"+strings.TrimSuffix(metric, "_bucket")+"` |") {
					t.Errorf("there is no metric %s", metric)
				}
			}
		}
	}
	needPromtool(t)
	file := filepath.Join(t.TempDir(), "rules.yml")
	text, err := yaml.Marshal(map[string]any{"groups": []any{map[string]any{"name": "dashboard", "rules": asRules}}})
	if err == nil {
		err = os.WriteFile(file, text, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	output(t, "promtool", "check", "rules", "--lint=none", file)
}
