// Package demo shows two MC systems sharing a call across a flooded border, on
// real gateways with fresh certificates.
package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/google/renameio/v2/maybe"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
)

// The two systems, one on each bank of the river.
const (
	west mcid.System = "west"
	east mcid.System = "east"
)

// Options say how to run the demo.
type Options struct {
	// Dir, if set, keeps the systems' files, and demo.json which lists them.
	Dir string
	// Hold keeps the systems running after the story, until the context ends.
	Hold bool
	// SIP has both servers speak SIP. Dir then keeps their messages, in west.sip and east.sip.
	SIP bool
}

// demo is the running systems, and where to tell of them.
type demo struct {
	rig        *rig.Rig
	west, east *rig.System
	out        io.Writer
	// patience is how long the right users may take to be in the call, once the systems look settled.
	patience time.Duration
}

// Run plays the story, and returns an error if its outcome is wrong.
func Run(ctx context.Context, out io.Writer, o Options) (err error) {
	dir := o.Dir
	if dir == "" {
		if dir, err = os.MkdirTemp("", "mcgw-demo-"); err != nil {
			return err
		}
		defer os.RemoveAll(dir)
	}
	d := &demo{out: out, patience: 20 * time.Second}
	var through servers = &grpcServers{demo: d}
	systems := []rig.Spec{grpcSystem(west), grpcSystem(east)}
	if o.SIP {
		through = &sipServers{demo: d}
		for i, system := range systems {
			wire, err := create(filepath.Join(dir, string(system.ID)+".sip"))
			if err != nil {
				return err
			}
			defer wire.Close()
			systems[i] = sipSystem(system.ID, wire)
		}
	}
	r, err := rig.Start(ctx, rig.Options{Dir: dir, Systems: systems})
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s holds the files of another run; remove them, or name another folder", dir)
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	d.rig, d.west, d.east = r, r.System(west), r.System(east)

	if err := d.tell(ctx, through); err != nil {
		return err
	}
	if o.Hold {
		return d.hold(ctx, dir)
	}
	if o.SIP {
		fmt.Fprintln(out, "To read the SIP messages in full, in demo/west.sip and demo/east.sip: mcgw demo --sip --dir demo")
	} else {
		fmt.Fprintln(out, "To keep the systems running and look at them in a browser: mcgw demo --hold")
	}
	return d.writeIndex(dir)
}

// create makes a file that must not exist, and its folder.
func create(file string) (*os.File, error) {
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return nil, err
	}
	return os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

// writeIndex writes demo.json in one step, since scripts wait for it to appear.
func (d *demo) writeIndex(dir string) error {
	type system struct {
		ID                mcid.System `json:"id"`
		AdminURL          string      `json:"admin_url"`
		AdminToken        string      `json:"admin_token"`
		FederationAddress string      `json:"federation_address"`
		Config            string      `json:"config"`
	}
	var index struct {
		Systems []system `json:"systems"`
	}
	for _, s := range d.rig.Systems {
		g := s.Gateways[0]
		index.Systems = append(index.Systems, system{s.ID, s.Admin.URL(), s.Token, g.Config.Federation.Listen, g.ConfigFile})
	}
	data, err := json.MarshalIndent(index, "", "  ")
	if err != nil {
		return err
	}
	return maybe.WriteFile(filepath.Join(dir, "demo.json"), append(data, '\n'), 0o600)
}
