// Package bench measures the whole path: gateway processes with mutual TLS and
// a synced journal, driven through their APIs by simulated servers. Each
// workload measures its own baseline, and checks the membership that it leaves
// against a plain computation. docs/performance.md defines them.
package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"mcgw.example/mcgw/store/etcdtest"
)

// A lost request must fail the run rather than hang it.
const (
	// patience bounds one workload.
	patience = 20 * time.Minute
	// joinPatience bounds the wait for users who should join.
	joinPatience = time.Minute
)

// Options describe a run.
type Options struct {
	// Binary is the mcgw that runs the gateways and the sink.
	Binary string
	// Dir is where the journals go, in a new folder that only a failure leaves behind.
	Dir string
	// Only names the results to measure. If empty, all are.
	Only []string
	// Scale multiplies populations and durations. The targets hold at 1.
	Scale float64
	Seed  uint64
	// ProfileDir, if set, gets CPU and heap profiles of every process.
	ProfileDir string
	// Progress is told what is going on.
	Progress io.Writer
}

// workload is one experiment. It returns a result for each of its rows, in order.
type workload struct {
	rows    []row
	measure func(*trial, context.Context) ([]Result, error)
	etcd    bool
}

// row is the name of a result, and its target.
type row struct {
	name   string
	target target
}

var workloads = []workload{
	{measure: (*trial).positions, rows: []row{{"positions", target{leastRatio: 0.12}}}},
	{measure: (*trial).change, rows: []row{{"change_p50", target{mostRatio: 2.5}}, {"change_p99", target{mostRatio: 10}}}},
	{measure: (*trial).setupGrowth, rows: []row{{"setup_growth", target{mostRatio: 12}}}},
	{measure: (*trial).changeGrowth, rows: []row{{"change_growth", target{mostRatio: 2}}}},
	{measure: (*trial).userBytes, rows: []row{{"user_bytes", target{mostValue: 300}}}},
	{measure: (*trial).participantBytes, rows: []row{{"participant_bytes", target{mostValue: 1000}}}},
	{measure: (*trial).recovery, rows: []row{{"recovery", target{mostRatio: 11}}}},
	{measure: (*trial).emergency, rows: []row{{"emergency_p99", target{mostRatio: 5}}}},
	{measure: (*trial).isolation, rows: []row{
		{"heavy_p50", target{mostRatio: 5}}, {"heavy_p99", target{mostRatio: 5}},
		{"import_p50", target{mostRatio: 5}}, {"import_p99", target{mostRatio: 5}},
	}},
	{measure: (*trial).releasedHeap, rows: []row{{"released_heap", target{mostRatio: 1.2}}}},
	{measure: (*trial).reportGrowth, rows: []row{{"report_growth", target{mostRatio: 12}}, {"export_growth", target{mostRatio: 12}}}},
	{measure: (*trial).historyChange, rows: []row{{"history_change", target{mostRatio: 1.05}}}},
	{measure: (*trial).historyPositions, rows: []row{{"history_positions", target{leastRatio: 0.95}}}},
	{measure: (*trial).sipGrowth, rows: []row{{"sip_growth", target{mostRatio: 12}}}},
	{measure: (*trial).sipInvite, rows: []row{{"sip_invite", target{mostRatio: 3}}}},
	{measure: (*trial).legBytes, rows: []row{{"sip_leg_bytes", target{mostValue: 4000}}}},
	{measure: (*trial).positions, rows: []row{{name: "positions_etcd"}}, etcd: true},
	{measure: (*trial).change, rows: []row{{"change_p50_etcd", target{mostRatio: 10}}, {name: "change_p99_etcd"}}, etcd: true},
	{measure: (*trial).setupFar, rows: []row{{name: "setup_far_100"}, {name: "setup_far_10000"}}},
}

// Names returns the name of every result, in the order in which they are measured.
func Names() []string {
	var names []string
	for _, w := range workloads {
		for _, row := range w.rows {
			names = append(names, row.name)
		}
	}
	return names
}

// Validate says what is wrong with the options that a user chooses.
func (o Options) Validate() error {
	if !(o.Scale > 0 && o.Scale <= 10) {
		return fmt.Errorf("the scale is %g; give a number above 0 and up to 10", o.Scale)
	}
	for _, name := range o.Only {
		if !slices.Contains(Names(), name) {
			return fmt.Errorf("there is no workload %q; choose from %s", name, strings.Join(Names(), ", "))
		}
	}
	return nil
}

func (o Options) wants(r row) bool { return len(o.Only) == 0 || slices.Contains(o.Only, r.name) }

// Run measures the chosen workloads. One that fails, as by a wrong membership,
// gives an error and no result, and the others still run. A missed target is no error.
func Run(ctx context.Context, options Options) ([]Result, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	results := []Result{}
	var failures []error
	for _, w := range workloads {
		if !slices.ContainsFunc(w.rows, options.wants) {
			continue
		}
		t := &trial{Options: options, name: w.rows[0].name, began: time.Now()}
		measured, err := t.run(ctx, w)
		if ctx.Err() != nil {
			return results, errors.Join(append(failures, errors.New("interrupted"))...)
		}
		if err != nil {
			t.say("failed: %v", err)
			failures = append(failures, fmt.Errorf("%s: %w", t.name, err))
			continue
		}
		for i, result := range measured {
			if row := w.rows[i]; options.wants(row) {
				result.Name, result.target = row.name, row.target
				results = append(results, result)
			}
		}
	}
	return results, errors.Join(failures...)
}

// trial is one run of one workload.
type trial struct {
	Options
	name  string
	began time.Time
	// dir holds its files, and random starts from the seed, whatever ran before.
	dir    string
	random *rand.Rand
	// etcd is empty if the journals are files.
	etcd []string
}

func (t *trial) run(ctx context.Context, w workload) (results []Result, err error) {
	if w.etcd {
		t.say("looking for etcd; building it for the first time takes a minute")
		if _, err := etcdtest.Binary(ctx); err != nil {
			t.say("skipped, as there is no etcd; name one with --etcd-binary (%v)", err)
			return nil, nil
		}
	}
	if t.dir, err = os.MkdirTemp(t.Dir, "mcgw-bench-"); err != nil {
		return nil, err
	}
	defer func(ctx context.Context) {
		if err != nil && ctx.Err() == nil {
			err = fmt.Errorf("%w\nthe logs and journals are in %s", err, t.dir)
		} else {
			err = errors.Join(err, os.RemoveAll(t.dir))
		}
	}(ctx)
	ctx, cancel := context.WithTimeout(ctx, time.Duration(max(t.Scale, 1)*float64(patience)))
	defer cancel()
	if w.etcd {
		cluster, err := etcdtest.Start(ctx, t.dir, 3)
		if err != nil {
			return nil, err
		}
		defer cluster.Close()
		t.etcd = cluster.Endpoints()
	}
	debug.FreeOSMemory() // The last workload's garbage is not this one's cost.
	t.random = rand.New(rand.NewPCG(t.Seed, 0))
	return w.measure(t, ctx)
}

func (t *trial) say(format string, args ...any) {
	fmt.Fprintf(t.Progress, "%-17s %5.1fs  %s\n", t.name, time.Since(t.began).Seconds(), fmt.Sprintf(format, args...))
}

// scaled applies the scale to a count, and rounds it up to a multiple of step.
func (t *trial) scaled(count, step int) int {
	return step * max(1, int(math.Ceil(float64(count)*t.Scale/float64(step))))
}

// grow measures a workload at a small size for the baseline, and then at a large one.
func grow(unit unit, small, large int, measure func(size int) (float64, error)) ([]Result, error) {
	baseline, err := measure(small)
	if err != nil {
		return nil, err
	}
	value, err := measure(large)
	return []Result{compare(value, baseline, unit)}, err
}
