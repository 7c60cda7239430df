package bench_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/bench"
)

// TestMain lets the test binary stand in for mcgw, which starts itself again for each gateway.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == "bench" {
		os.Exit(cli.Main())
	}
	m.Run()
}

// run runs `mcgw bench` at a tiny scale in a working directory, and checks that it leaves no journals.
func run(t *testing.T, workDir string, args ...string) (stdout, stderr string, code int) {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	var out, progress bytes.Buffer
	cmd := exec.CommandContext(t.Context(), self, append([]string{"bench", "--scale", "0.01", "--dir", dir}, args...)...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = workDir, &out, &progress
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v\n%s", left, err, &progress)
	}
	return out.String(), progress.String(), cmd.ProcessState.ExitCode()
}

func TestEveryWorkloadLeavesTheRightMembershipAndGivesItsResults(t *testing.T) {
	stdout, stderr, code := run(t, ".", "--output", "json")
	if code != 0 {
		t.Fatalf("exit code %d\n%s", code, stderr)
	}
	var report struct{ Results []map[string]any }
	if err := json.Unmarshal([]byte(stdout), &report); err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, r := range report.Results {
		if keys := slices.Sorted(maps.Keys(r)); !slices.Equal(keys, []string{"baseline", "name", "ratio", "unit", "value"}) {
			t.Fatalf("a result has the keys %v", keys)
		}
		value, baseline, ratio := r["value"].(float64), r["baseline"].(float64), r["ratio"].(float64)
		if value <= 0 || baseline <= 0 || math.Abs(ratio*baseline/value-1) > 1e-9 || r["unit"] == "" {
			t.Errorf("got %v", r)
		}
		names = append(names, r["name"].(string))
	}
	if !slices.Equal(names, bench.Names()) {
		t.Errorf("got %v, want %v\n%s", names, bench.Names(), stderr)
	}
}

func TestOnlyTheChosenResultsAreTabledAndEachProcessIsProfiled(t *testing.T) {
	profiles := t.TempDir()
	stdout, stderr, code := run(t, ".", "--only", "change_p99", "--profile", profiles)
	table := regexp.MustCompile(`^NAME .*\nchange_p99 +[\d.]+ +[\d.]+ +ms +[\d.]+ +ratio <= 10 +(met|missed)\n$`)
	if code != 0 || !table.MatchString(stdout) {
		t.Fatalf("exit code %d\n%s%s", code, stdout, stderr)
	}
	for _, process := range []string{"gateway-a", "gateway-b", "bench"} {
		for _, kind := range []string{"cpu", "heap"} {
			file := filepath.Join(profiles, "change_p50."+process+"."+kind+".pprof")
			if info, err := os.Stat(file); err != nil || info.Size() == 0 {
				t.Errorf("%s is missing or empty: %v", file, err)
			}
		}
	}
}

func TestWithoutEtcdItsWorkloadsAreSkippedWithAMessage(t *testing.T) {
	t.Setenv("ETCD_BINARY", "")
	stdout, stderr, code := run(t, t.TempDir(), "--only", "positions_etcd", "--output", "json")
	if code != 0 || !strings.Contains(stdout, `"results": []`) || !strings.Contains(stderr, "skipped") {
		t.Errorf("exit code %d\n%s%s", code, stdout, stderr)
	}
}

func TestAWrongFlagIsRefusedWithTheCause(t *testing.T) {
	for flag, want := range map[string]string{
		"--only=position":        "choose from positions, ",
		"--scale=0":              "above 0",
		"--scale=NaN":            "above 0",
		"--etcd-binary=./nosuch": "does not name a program",
	} {
		if _, stderr, code := run(t, ".", flag); code != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%s: exit code %d\n%s", flag, code, stderr)
		}
	}
}
