// Package failover is the demonstration of high availability: a system's leader
// is killed during a call, and its standby carries on from etcd.
package failover

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	adhocv1 "mcgw.example/mcgw/api/mcgw/adhoc/v1"
	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
	"mcgw.example/mcgw/store/etcdtest"
)

const (
	west mcid.System = "west"
	east mcid.System = "east"
)

const prologue = `West runs two gateway processes on three etcd members. East, its partner, runs
one on the embedded journal. All are real processes; the MC servers are simulated.

  west server = west-1 or west-2 ===== east-1 = east server
                     |
              etcd, etcd, etcd

Starting them. The first time, building etcd takes about a minute.
`

// demo is the running systems, and where to tell of them.
type demo struct {
	rig        *rig.Rig
	west, east *rig.System
	out        io.Writer
	session    string
	// killed is west's first leader, once it has been.
	killed *rig.Gateway

	mu sync.Mutex
	// asked is what each user's MC server was asked, one entry for each request ID.
	asked map[string][]adhocv1.RequestKind
}

// Run plays the story with gateways that run the given mcgw, and returns an
// error if its outcome is wrong. It needs what [etcdtest.Binary] needs.
func Run(ctx context.Context, out io.Writer, mcgw string) (err error) {
	dir, err := os.MkdirTemp("", "mcgw-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	fmt.Fprint(out, prologue)
	etcd, err := etcdtest.Start(ctx, filepath.Join(dir, "etcd"), 3)
	if err != nil {
		return err
	}
	defer etcd.Close()

	d := &demo{out: out, asked: map[string][]adhocv1.RequestKind{}}
	// Leaving an area normally takes 5 s, which the story would spend waiting.
	hasty := func(c *config.Config) { c.Policy.ExitDelay = 0 }
	d.rig, err = rig.Start(ctx, rig.Options{Dir: dir, Binary: mcgw, Systems: []rig.Spec{
		{ID: west, Users: castOf(west), Observe: d.observe, Processes: 2, Configure: func(c *config.Config) {
			hasty(c)
			c.Storage.Etcd.Endpoints = etcd.Endpoints()
		}},
		{ID: east, Users: castOf(east), Observe: d.observe, Configure: hasty},
	}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.rig.Close()) }()
	d.west, d.east = d.rig.System(west), d.rig.System(east)

	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	return d.tell(ctx)
}

func (d *demo) observe(e sim.Event) {
	if e.Request != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		name := nameOf(e.Request.GetUser())
		d.asked[name] = append(d.asked[name], e.Request.GetKind())
	}
}

// await waits until a condition holds, or ctx ends.
func await(ctx context.Context, holds func() bool) error {
	for !holds() {
		if !wake.After(ctx, 10*time.Millisecond) {
			return ctx.Err()
		}
	}
	return nil
}
