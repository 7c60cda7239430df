//go:build linux

package soak

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/cli"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
	"mcgw.example/mcgw/store/etcdtest"
)

// TestMain makes this binary mcgw when it is given a command. So the child
// processes need no build of their own, and -race reaches them.
func TestMain(m *testing.M) {
	if len(os.Args) > 1 && !strings.HasPrefix(os.Args[1], "-") {
		os.Exit(cli.Main())
	}
	os.Exit(m.Run())
}

// patience is how long anything may take. It tells never from late, and is no target.
const patience = time.Minute

func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// await reports whether a condition came to hold before ctx ended.
func await(ctx context.Context, holds func() bool) bool {
	for !holds() {
		if !wake.After(ctx, 5*time.Millisecond) {
			return false
		}
	}
	return true
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	if !await(patient(t), holds) {
		t.Fatalf("still waiting until %s", what)
	}
}

// workDir is a temporary folder that a failed test leaves behind, for its logs.
func workDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "mcgw-soak-") //nolint:usetesting // t.TempDir is always removed.
	must(t, err)
	t.Cleanup(func() {
		if t.Failed() || *keep {
			t.Logf("the logs and journals are in %s", dir)
		} else {
			must(t, os.RemoveAll(dir))
		}
	})
	return dir
}

func startRig(t *testing.T, options rig.Options) *rig.Rig {
	t.Helper()
	options.Dir, options.Binary = workDir(t), os.Args[0]
	r, err := rig.Start(patient(t), options)
	must(t, err)
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func startEtcd(t *testing.T, members int) *etcdtest.Cluster {
	t.Helper()
	cluster, err := etcdtest.Start(t.Context(), workDir(t), members)
	must(t, err)
	t.Cleanup(cluster.Close)
	return cluster
}

func onEtcd(cluster *etcdtest.Cluster, lease time.Duration) func(*config.Config) {
	return func(c *config.Config) {
		c.Storage.Etcd.Endpoints, c.Storage.Etcd.Lease = cluster.Endpoints(), lease
	}
}

// mcgw runs a command to its end, and returns all that it printed.
func mcgw(t *testing.T, args ...string) (string, error) {
	out, err := exec.CommandContext(patient(t), os.Args[0], args...).CombinedOutput()
	return string(out), err
}

func leaderOf(t *testing.T, system *rig.System) (leader *rig.Gateway) {
	t.Helper()
	eventually(t, string(system.ID)+" has a leader", func() bool {
		leader, _ = system.Leader(t.Context())
		return leader != nil
	})
	return leader
}

func statusOf(t *testing.T, g *rig.Gateway) *adminv1.Status {
	t.Helper()
	status, err := g.Admin.GetStatus(patient(t), &adminv1.GetStatusRequest{})
	must(t, err)
	return status
}

// get fetches a path of the admin listener. With no answer, the code is 0.
func get(ctx context.Context, g *rig.Gateway, path string) (code int, body string) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, g.Admin.URL()+path, nil)
	if err != nil {
		return 0, err.Error()
	}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body) // A body that is cut short fails whoever reads it.
	return response.StatusCode, string(bytes.TrimSpace(text))
}

func awaitReadyz(t *testing.T, g *rig.Gateway, wantCode int, want string) {
	t.Helper()
	eventually(t, filepath.Base(g.ConfigFile)+" says "+want, func() bool {
		code, body := get(t.Context(), g, "/readyz")
		return code == wantCode && body == want
	})
}

func userID(name string, system mcid.System) string { return "sip:" + name + "@" + rig.Domain(system) }

func dispatcherOf(system mcid.System) string { return userID("dispatcher", system) }

func dispatcher(system mcid.System) sim.User {
	return sim.User{Profile: &adhocv1.Profile{User: dispatcherOf(system), Rights: &adhocv1.Rights{Granted: []adhocv1.Right{
		adhocv1.Right_RIGHT_PARTICIPATE, adhocv1.Right_RIGHT_INITIATE,
		adhocv1.Right_RIGHT_MODIFY_PARTICIPANTS, adhocv1.Right_RIGHT_MODIFY_CRITERIA,
	}}}}
}

// zone is a small circle at 1° north and that degree of longitude. 0,0 would be no fix.
type zone int

// nowhere is a zone that no criteria name.
const nowhere zone = -1

func (z zone) fix(user string) *adhocv1.Position {
	return &adhocv1.Position{User: user, Latitude: new(1.0), Longitude: new(float64(z))}
}

func (z zone) user(id string) sim.User {
	return sim.User{Profile: &adhocv1.Profile{User: id}, Position: z.fix(id)}
}

func within(zones ...zone) *adhocv1.Criteria {
	criteria := &adhocv1.Criteria{}
	for _, z := range zones {
		circle := &adhocv1.Circle{Latitude: new(1.0), Longitude: new(float64(z)), RadiusMeters: 1000}
		criteria.Areas = append(criteria.Areas, &adhocv1.Area{Shape: &adhocv1.Area_Circle{Circle: circle}})
	}
	return criteria
}

func setup(primary mcid.System, zones ...zone) *adhocv1.Setup {
	return &adhocv1.Setup{
		Service: adhocv1.Service_SERVICE_MCPTT, Initiator: dispatcherOf(primary), Criteria: within(zones...), SdpOffer: "v=0",
	}
}

// travel moves a user, and waits until the user's own server has them in a
// session, or out of it. That takes both their gateway and the primary's.
func travel(ctx context.Context, home *rig.System, user string, to zone, session string, in bool) error {
	var err error
	if !await(ctx, func() bool { err = home.Server.Move(ctx, to.fix(user)); return err == nil }) {
		return fmt.Errorf("moving %s: %w", user, err)
	}
	if !await(ctx, func() bool { return slices.Contains(home.Server.Joined(session), user) == in }) {
		return fmt.Errorf("%s has moved to zone %d, and session %s has not followed", user, to, session)
	}
	return nil
}

// suspend sends SIGSTOP, and returns once the process has stopped.
func suspend(t *testing.T, g *rig.Gateway) {
	t.Helper()
	must(t, g.Process.Signal(syscall.SIGSTOP))
	eventually(t, "the process has stopped", func() bool {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", g.Process.Pid))
		return err == nil && bytes.Contains(stat, []byte(") T "))
	})
}
