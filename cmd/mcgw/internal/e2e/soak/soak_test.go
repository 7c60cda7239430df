//go:build linux

package soak

import (
	"flag"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
	"mcgw.example/mcgw/store/etcdtest"
)

var (
	kills = flag.Int("kills", 0, "kill this many leaders, half on each journal, with the default heartbeat and lease")
	seed  = flag.Uint64("seed", 1, "the seed of the load and of the faults")
	keep  = flag.Bool("keep", false, "leave the logs and journals behind, as a failed test does")
)

var systems = []mcid.System{"a", "b", "c"}

// killsPerCycle is how many kills a long run makes for one of each other fault.
const killsPerCycle = 5

// pace is how much a run does, and how fast.
type pace struct {
	kills            int
	heartbeat, lease time.Duration
	// outage is the longest that a fault is left in place for its own sake.
	outage time.Duration
}

// soak is three systems under load.
type soak struct {
	pace
	t      *testing.T
	random *rand.Rand
	rig    *rig.Rig
	// etcd is nil on the embedded journal.
	etcd     *etcdtest.Cluster
	history  *history
	loads    []*load
	canaries [3]*canary

	times      times
	survived   map[string]int
	violations int
}

func TestThePromisesHoldUnderLoadAndFaults(t *testing.T) {
	t.Parallel()
	p := pace{kills: 2, heartbeat: 200 * time.Millisecond, lease: time.Second, outage: time.Second}
	if defaults := config.Default(); *kills > 0 {
		p = pace{(*kills + 1) / 2, defaults.Federation.HeartbeatInterval, defaults.Storage.Etcd.Lease, 6 * time.Second}
	}
	t.Run("embedded", func(t *testing.T) {
		t.Parallel()
		newSoak(t, p, nil).run(others)
	})
	t.Run("etcd", func(t *testing.T) {
		t.Parallel()
		newSoak(t, p, startEtcd(t, 3)).run(append([]fault{memberLoss}, others...))
	})
}

func newSoak(t *testing.T, p pace, etcd *etcdtest.Cluster) *soak {
	s := &soak{
		pace: p, t: t, random: rand.New(rand.NewPCG(*seed, 0)), etcd: etcd,
		history: newHistory(), times: times{}, survived: map[string]int{},
	}
	options := rig.Options{Proxies: true, Heartbeat: p.heartbeat}
	for _, id := range systems {
		spec := rig.Spec{ID: id, Users: []sim.User{dispatcher(id)}, Observe: s.history.observe, Configure: s.configure}
		if etcd != nil {
			spec.Processes = 2
		}
		for n := range usersPerSystem {
			at := zone(s.random.IntN(zones))
			spec.Users = append(spec.Users, at.user(responder(n, id)))
			s.history.zones[responder(n, id)] = []zone{at}
		}
		options.Systems = append(options.Systems, spec)
	}
	s.rig = startRig(t, options)
	for i, system := range s.rig.Systems {
		s.loads = append(s.loads, newLoad(system, s.history, s.random))
		s.hatch(i)
	}
	t.Cleanup(s.halt)
	return s
}

func (s *soak) configure(c *config.Config) {
	// The observer reads every session after each round, faster than any admin.
	c.Policy.ExitDelay, c.Limits.AdminRequestsPerSecond = 0, 100_000
	c.Policy.PartnerTimeout = 2 * s.heartbeat
	// Those who stand still report no position for as long as the run lasts.
	c.Policy.PositionMaxAge = 24 * time.Hour
	if c.System.ID == last(systems) {
		c.Evaluator = config.EvaluatorServer
	}
	if s.etcd != nil {
		onEtcd(s.etcd, s.lease)(c)
	}
}

// run plays rounds until the kills are done, or until one breaks a promise:
// later rounds would only repeat what it found.
func (s *soak) run(others []fault) {
	defer func() { s.t.Log(s.report()) }()
	for left := s.kills; left > 0; left -= killsPerCycle {
		cycle := append(slices.Repeat([]fault{kill}, min(left, killsPerCycle)), others...)
		for _, i := range s.random.Perm(len(cycle)) {
			if s.round(cycle[i], s.random.IntN(len(systems))); s.t.Failed() {
				return
			}
			s.survived[cycle[i].name]++
		}
	}
}

func (s *soak) round(f fault, victim int) {
	for _, l := range s.loads {
		l.start(s.t.Context(), s.fail)
	}
	s.linger(s.heartbeat + 200*time.Millisecond)
	began := time.Now()
	must(s.t, s.flow(patient(s.t), victim, (victim+1)%len(systems)))
	s.times.add(withoutFault, time.Since(began))
	s.t.Logf("%s: %s, %s", time.Now().Format("15:04:05.000"), systems[victim], f.name) // To find it in the logs.
	f.inject(s, victim)
	s.linger(200 * time.Millisecond)
	s.halt()

	seen := s.quiesce()
	for _, promise := range promises {
		for _, violation := range violations(promise.check, s.history, seen) {
			s.violations++
			s.t.Errorf("%s: %s", promise.name, violation)
		}
	}
	s.history.nextRound()
}

// quiesce returns what the systems hold once they agree and are quiet, or else
// when patience ends.
func (s *soak) quiesce() (seen observation) {
	ctx := patient(s.t)
	var err error
	await(ctx, s.serversAgree)
	await(ctx, func() bool {
		if err = s.rig.Settle(ctx); err != nil {
			s.fail(err)
			return true
		}
		seen, err = observe(ctx, s.rig, s.history)
		return err == nil && len(violations(checkAgreement, s.history, seen)) == 0 &&
			len(violations(checkClosure, s.history, seen)) == 0
	})
	if err != nil {
		seen, err = observe(patient(s.t), s.rig, s.history)
	}
	must(s.t, err)
	return seen
}

// serversAgree reports whether every MC server has exactly the right people in.
func (s *soak) serversAgree() bool {
	for id, session := range s.history.sessions {
		var members []string
		if !session.over() {
			members = s.history.members(session)
		}
		for _, system := range s.rig.Systems {
			if !slices.Equal(system.Server.Joined(id), usersOf(system.ID, members)) {
				return false
			}
		}
	}
	return true
}

// linger lets the load run for a seeded time, so that faults fall at any moment.
func (s *soak) linger(upTo time.Duration) {
	wake.After(s.t.Context(), time.Duration(s.random.Int64N(int64(upTo))))
}

func (s *soak) halt() {
	for _, l := range s.loads {
		l.stop()
	}
	for _, l := range s.loads {
		l.halt()
	}
}

func (s *soak) fail(err error) { s.t.Error(err) }

func (s *soak) leads(g *rig.Gateway) bool {
	code, _ := get(patient(s.t), g, "/readyz")
	return code == http.StatusOK
}
