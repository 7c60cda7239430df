// Package rig runs whole MC systems on loopback, for scenarios, the demo, the
// benchmark and tests. Each has its own authority, config and journal, real
// gateways, and a simulated MC server.
package rig

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// Options describe a rig.
type Options struct {
	// Dir gets a folder for each system. None of them may exist yet.
	Dir     string
	Systems []Spec
	// Links are the pairs that have an agreement. If nil, all pairs do.
	Links [][2]mcid.System
	// Proxies puts a proxy on each link, for [Rig.Link].
	Proxies bool
	// Binary, if set, is an mcgw that runs each gateway as a child process.
	Binary string
	// Prepare, if set, has the last word on each child process before it starts.
	Prepare func(*Gateway, *exec.Cmd) error
	// Heartbeat is the heartbeat interval, 200 ms if zero.
	Heartbeat time.Duration
}

// Spec describes one system. Its domain is [Domain] of its ID.
type Spec struct {
	ID    mcid.System
	Users []sim.User
	// Processes is how many gateways it runs, 1 if zero. For more, Configure must
	// set Storage.Etcd.Endpoints.
	Processes int
	// Configure, if set, has the last word on each process's config.
	Configure func(*config.Config)
	// Observe is the simulated server's.
	Observe func(sim.Event)
	// SIP, if set, has the system's server speak SIP. Users and Observe are then not used.
	SIP *SIP
}

// Domain returns the domain of a system's users.
func Domain(system mcid.System) string { return string(system) + ".example" }

// Rig is a set of running systems. Its methods, and those that stop and start
// its parts, are for one goroutine at a time.
type Rig struct {
	// Systems are in the order of the options.
	Systems []*System

	options Options
	links   map[[2]mcid.System]*Link
	ports   []io.Closer
	// disturbed is when a link last healed, or a gateway last started or reloaded.
	// What a gateway heard from a partner before then may be out of date.
	disturbed time.Time
}

// Start writes the systems' files and starts them. It returns once they have
// settled; ctx bounds only that wait.
func Start(ctx context.Context, options Options) (*Rig, error) {
	options.Heartbeat = cmp.Or(options.Heartbeat, 200*time.Millisecond)
	r := &Rig{options: options, links: map[[2]mcid.System]*Link{}}
	if err := r.start(ctx); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Rig) start(ctx context.Context) error {
	dir, err := filepath.Abs(r.options.Dir)
	if err != nil {
		return err
	}
	for _, spec := range r.options.Systems {
		system, err := r.newSystem(spec, filepath.Join(dir, string(spec.ID)))
		if err != nil {
			return fmt.Errorf("system %s: %w", spec.ID, err)
		}
		r.Systems = append(r.Systems, system)
	}
	for i, a := range r.Systems {
		for _, b := range r.Systems[:i] {
			if err := r.connect(a, b); err != nil {
				return err
			}
		}
	}
	for _, system := range r.Systems {
		if err := system.start(); err != nil {
			return fmt.Errorf("system %s: %w", system.ID, err)
		}
	}
	return r.Settle(ctx)
}

// connect makes two systems partners, if the options say that they are.
func (r *Rig) connect(a, b *System) error {
	pairs := [][2]mcid.System{{a.ID, b.ID}, {b.ID, a.ID}}
	if links := r.options.Links; links != nil && !slices.Contains(links, pairs[0]) && !slices.Contains(links, pairs[1]) {
		return nil
	}
	var link *Link
	if r.options.Proxies {
		link = newLink(r)
		r.links[pairs[0]], r.links[pairs[1]] = link, link
	}
	return errors.Join(a.addPartner(b, link), b.addPartner(a, link))
}

// System returns the system with the given ID, or nil.
func (r *Rig) System(id mcid.System) *System {
	if i := slices.IndexFunc(r.Systems, func(s *System) bool { return s.ID == id }); i >= 0 {
		return r.Systems[i]
	}
	return nil
}

// Link returns the link between two partners, or nil if it has no proxy.
func (r *Rig) Link(a, b mcid.System) *Link { return r.links[[2]mcid.System{a, b}] }

// Close stops everything and leaves the files. It reports gateways that failed.
func (r *Rig) Close() error {
	var stopping sync.WaitGroup
	failures := make([]error, len(r.Systems))
	for i, system := range r.Systems {
		stopping.Go(func() { failures[i] = system.close() })
	}
	stopping.Wait()
	for _, link := range r.links {
		link.close()
	}
	for _, reservation := range r.ports {
		_ = reservation.Close()
	}
	r.ports = nil
	return errors.Join(failures...)
}

// Whole reports whether every system runs, with its server attached and no link cut.
func (r *Rig) Whole() bool {
	for _, link := range r.links {
		if link.IsCut() {
			return false
		}
	}
	return !slices.ContainsFunc(r.Systems, func(s *System) bool { return !s.Running() || !s.served() })
}
