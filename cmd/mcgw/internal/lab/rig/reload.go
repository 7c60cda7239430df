package rig

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"mcgw.example/mcgw/api/wake"
	"mcgw.example/mcgw/gateway"
)

// Reload puts each gateway's Config in force, or leaves it for the next start of
// one that is stopped. The simulated server follows the labels and the default
// rights. Reload returns once the systems have settled, and every partner that
// can be reached has had a heartbeat that tells of the reload.
func (s *System) Reload(ctx context.Context) error {
	if err := s.each(func(g *Gateway) error { return gateway.Check(g.Config) }); err != nil {
		return err
	}
	// The server goes first, since a gateway that reloads asks it to determine anew.
	server, err := ServerConfig(s.Gateways[0].Config)
	if err != nil {
		return err
	}
	if s.Server != nil {
		s.Server.Redefine(server.Labels, server.DefaultRights)
	}
	if err := s.each(func(g *Gateway) error { return g.reload(ctx) }); err != nil {
		return err
	}
	// The first heartbeat to be answered may have left before the reload.
	for range 2 {
		s.rig.disturbed = time.Now()
		if err := s.rig.Settle(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (g *Gateway) reload(ctx context.Context) error {
	switch {
	case g.run == nil:
		return g.Config.Save(g.ConfigFile)
	case g.run.embedded != nil:
		return errors.Join(g.Config.Save(g.ConfigFile), g.run.embedded.Reload(g.embeddedConfig()))
	}
	// Only its audit log shows when a child process has reloaded.
	log := cmp.Or(g.Config.Log.AuditFile, g.LogFile)
	reloads := func() int {
		text, _ := os.ReadFile(log) // A log that cannot be read shows none.
		return bytes.Count(text, []byte("reloaded"))
	}
	before := reloads()
	if err := errors.Join(g.Config.Save(g.ConfigFile), g.Process.Signal(syscall.SIGHUP)); err != nil {
		return err
	}
	for reloads() == before {
		if !wake.After(ctx, 10*time.Millisecond) {
			return fmt.Errorf("%s shows no reload: %w", log, ctx.Err())
		}
	}
	return nil
}
