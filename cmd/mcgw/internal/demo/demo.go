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

	"github.com/google/renameio/v2/maybe"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/cmd/mcgw/internal/rig"
	"mcgw.example/mcgw/gateway/config"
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
}

// demo is the running systems, and where to tell of them.
type demo struct {
	rig        *rig.Rig
	west, east *rig.System
	out        io.Writer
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
	// Leaving an area normally takes 5 s, which the story would spend waiting.
	configure := func(c *config.Config) { c.Policy.ExitDelay, c.Partners[0].Agreement.AcceptPreviews = 0, true }
	r, err := rig.Start(ctx, rig.Options{Dir: dir, Systems: []rig.Spec{
		{ID: west, Users: castOf(west), Configure: configure},
		{ID: east, Users: castOf(east), Configure: configure},
	}})
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s holds the files of another run; remove them, or name another folder", dir)
	} else if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.Close()) }()
	d := &demo{rig: r, west: r.System(west), east: r.System(east), out: out}

	if err := d.tell(ctx); err != nil {
		return err
	}
	if o.Hold {
		return d.hold(ctx, dir)
	}
	fmt.Fprintln(out, "To keep the systems running and look at them in a browser: mcgw demo --hold")
	return d.writeIndex(dir)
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
