package releasetest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/scenario"
)

// TestMain makes this binary mcgw when it is given a command.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		os.Exit(cli.Main())
	}
	os.Exit(m.Run())
}

// procedures are released scenarios that between them use every released message.
var procedures = []string{
	"7.17.3.2.1-setup-from-list", "7.17.3.2.4-partner-notifications", "7.17.3.2.5-release",
	"7.17.3.2.6-modify-participants", "7.17.3.2.7-modify-criteria", "alert-followed", "notifications",
	"outage-partner-wiped", "rejoin", "restart", "rights-default",
}

// role is what the release plays: a scenario's first system, or all the others.
type role string

const (
	primary role = "primary"
	partner role = "partner"
)

// files returns the scenarios that hold with the release in this role.
func (r role) files(t *testing.T) (files []string) {
	for _, name := range procedures {
		files = append(files, filepath.Join(root, "testdata", "scenarios", name+".yaml"))
	}
	for _, folder := range []string{"either", string(r)} {
		own, err := filepath.Glob(filepath.Join("testdata", folder, "*.yaml"))
		if err != nil || len(own) == 0 {
			t.Fatalf("no scenarios in %s: %v", folder, err)
		}
		files = append(files, own...)
	}
	return files
}

func TestTheReleaseFederatesWithThisGatewayInBothRoles(t *testing.T) {
	released := buildRelease(t)
	// Scenarios mostly wait, so more of them run at once than t.Parallel would allow.
	var running sync.WaitGroup
	defer running.Wait()
	slots := make(chan struct{}, 4)
	for _, r := range []role{primary, partner} {
		for _, file := range r.files(t) {
			slots <- struct{}{}
			running.Go(func() {
				defer func() { <-slots }()
				t.Run(string(r)+"/"+strings.TrimSuffix(filepath.Base(file), ".yaml"), func(t *testing.T) {
					play(t, file, released, r)
				})
			})
		}
	}
}

func play(t *testing.T, file string, released release, r role) {
	text, err := os.ReadFile(file)
	must(t, err)
	s, err := scenario.Parse(text)
	must(t, err)
	ran := map[bool]bool{}
	mix := func(o *rig.Options) {
		o.Binary = os.Args[0]
		o.Prepare = func(g *rig.Gateway, child *exec.Cmd) error {
			old := (g.Config.System.ID == o.Systems[0].ID) == (r == primary)
			if ran[old] = true; old {
				return released.adopt(child, g.ConfigFile)
			}
			return nil
		}
	}
	must(t, s.Run(t.Context(), scenario.Options{Dir: t.TempDir(), Strict: true, Rig: mix}))
	if len(ran) != 2 {
		t.Error("the scenario did not run both gateways")
	}
}
