// Package packaging tests the files that a release carries.
package packaging

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

type rule struct{ Alert, Expr string }

func read(t *testing.T, file string) []byte {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func decode(t *testing.T, file string, into any) {
	t.Helper()
	if err := yaml.Unmarshal(read(t, file), into); err != nil {
		t.Fatalf("%s: %v", file, err)
	}
}

func rules(t *testing.T) (all []rule) {
	var file struct{ Groups []struct{ Rules []rule } }
	decode(t, "alerts.yml", &file)
	for _, group := range file.Groups {
		all = append(all, group.Rules...)
	}
	if len(all) == 0 {
		t.Fatal("alerts.yml has no rules")
	}
	return all
}

func needPromtool(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil && os.Getenv("REQUIRE_PROMTOOL") == "" {
		t.Skip("promtool, which comes with Prometheus, is not on PATH")
	}
}

func TestTheAlertRulesPassTheirUnitTests(t *testing.T) {
	needPromtool(t)
	for command, file := range map[string]string{"check": "alerts.yml", "test": "alerts_test.yml"} {
		read(t, file) // So that go test does not answer from its cache when the file has changed.
		if out, err := exec.CommandContext(t.Context(), "promtool", command, "rules", file).CombinedOutput(); err != nil {
			t.Errorf("promtool %s rules %s: %v\n%s", command, file, err, out)
		}
	}
}

func TestEveryRuleIsSeenToFireAndNotTo(t *testing.T) {
	var file struct {
		Tests []struct {
			Checks []struct {
				Alertname string
				Alerts    []yaml.Node `yaml:"exp_alerts"`
			} `yaml:"alert_rule_test"`
		}
	}
	decode(t, "alerts_test.yml", &file)
	fires, rests := map[string]bool{}, map[string]bool{}
	for _, test := range file.Tests {
		for _, check := range test.Checks {
			if len(check.Alerts) > 0 {
				fires[check.Alertname] = true
			} else {
				rests[check.Alertname] = true
			}
		}
	}
	for _, r := range rules(t) {
		if !fires[r.Alert] || !rests[r.Alert] {
			t.Errorf("alerts_test.yml needs a case in which %s fires, and one in which it does not", r.Alert)
		}
	}
}

func TestEveryKindOfTroubleHasARuleAndALineInTheManual(t *testing.T) {
	source := read(t, "../../gateway/internal/telemetry/troubles.go")
	kinds := regexp.MustCompile(`Kind += "(\w+)"`).FindAllSubmatch(source, -1)
	if len(kinds) == 0 {
		t.Fatal("troubles.go declares no kind")
	}
	all, manual := rules(t), string(read(t, "../../docs/monitoring.md"))
	for _, found := range kinds {
		kind := string(found[1])
		i := slices.IndexFunc(all, func(r rule) bool { return strings.Contains(r.Expr, `mcgw_trouble{kind="`+kind+`"}`) })
		if i < 0 {
			t.Errorf("no rule is about the trouble %s", kind)
		} else if !strings.Contains(manual, "| `"+kind+"` | `"+all[i].Alert+"` |") {
			t.Errorf("the manual has no line for %s and %s", kind, all[i].Alert)
		}
	}
}
