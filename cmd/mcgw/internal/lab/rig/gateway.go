package rig

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"time"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway"
	"mcgw.example/mcgw/gateway/config"
)

// Gateway is one gateway process, or a gateway inside this one.
type Gateway struct {
	// Config is saved to ConfigFile at each start.
	Config              config.Config
	ConfigFile, LogFile string
	// Admin calls it as an operator.
	Admin *adminclient.Client
	// Process is the child process, if there is one. A gateway that has been
	// ended by a signal must still be stopped, or Settle reports it.
	Process *os.Process

	rig *Rig
	// run is nil while the gateway is stopped.
	run *run
}

// run is one life of a gateway.
type run struct {
	kill func()
	// embedded is nil for a child process.
	embedded *gateway.Gateway
	// ended is closed once err is set.
	ended chan struct{}
	err   error
}

// Running reports whether the gateway has been started and not stopped.
func (g *Gateway) Running() bool { return g.run != nil }

// Start starts the gateway if it is stopped. It does not wait until it is ready.
func (g *Gateway) Start() error {
	if g.run != nil {
		return nil
	}
	if err := g.Config.Save(g.ConfigFile); err != nil {
		return err
	}
	log, err := os.OpenFile(g.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	launch := g.embed
	if g.rig.options.Binary != "" {
		launch = g.spawn
	}
	ctx, kill := context.WithCancel(context.Background())
	life := &run{kill: kill, ended: make(chan struct{})}
	wait, err := launch(ctx, life, log)
	if err != nil {
		kill()
		return errors.Join(err, log.Close())
	}
	go func() {
		defer close(life.ended)
		life.err = errors.Join(wait(), log.Close())
	}()
	g.run, g.rig.disturbed = life, time.Now()
	return nil
}

func (g *Gateway) embed(ctx context.Context, life *run, log *os.File) (wait func() error, err error) {
	cfg := g.embeddedConfig()
	var level slog.Level
	if err := level.UnmarshalText([]byte(cfg.Log.Level)); err != nil {
		return nil, err
	}
	life.embedded, err = gateway.New(cfg, slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: level})))
	if err != nil {
		return nil, err
	}
	return func() error { return life.embedded.Run(ctx) }, nil
}

// embeddedConfig lets a gateway that cannot be killed stop with no goodbye.
func (g *Gateway) embeddedConfig() config.Config {
	cfg := g.Config
	cfg.ShutdownTimeout = 0
	return cfg
}

func (g *Gateway) spawn(ctx context.Context, _ *run, log *os.File) (wait func() error, err error) {
	child := exec.CommandContext(ctx, g.rig.options.Binary, "serve", "--config", g.ConfigFile)
	child.Stdout, child.Stderr = log, log
	// These would override the config, and in every system alike.
	child.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MCGW_") })
	if prepare := g.rig.options.Prepare; prepare != nil {
		if err := prepare(g, child); err != nil {
			return nil, err
		}
	}
	child.SysProcAttr = dieWithParent()
	started, exited := make(chan error), make(chan error, 1)
	go func() {
		// The parent whose death kills the child is the thread that started it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := child.Start()
		if started <- err; err == nil {
			exited <- child.Wait()
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	g.Process = child.Process
	return func() error {
		if err := <-exited; ctx.Err() == nil {
			return err
		}
		return nil
	}, nil
}

// Wait waits for a running gateway to end by itself, as after a signal, and
// returns how it did. If ctx ends first the gateway is stopped, which is an error.
func (g *Gateway) Wait(ctx context.Context) error {
	select {
	case <-g.run.ended:
		return g.Stop()
	case <-ctx.Done():
		return errors.Join(fmt.Errorf("the gateway of %s has not ended: %w", g.Config.System.ID, ctx.Err()), g.Stop())
	}
}

// Stop stops the gateway with no goodbye; a child process is killed. It returns
// the error with which the gateway had failed, if it had.
func (g *Gateway) Stop() error {
	life := g.run
	if life == nil {
		return nil
	}
	life.kill()
	<-life.ended
	g.run, g.Process = nil, nil
	g.Admin.Close()
	if life.err != nil {
		return fmt.Errorf("the gateway of %s: %w", g.Config.System.ID, life.err)
	}
	return nil
}

// died says so if the gateway has ended without being stopped.
func (g *Gateway) died() error {
	if g.run == nil {
		return nil
	}
	select {
	case <-g.run.ended:
		log, _ := os.ReadFile(g.LogFile) // Without it, the message is only shorter.
		lines := strings.Split(strings.TrimSpace(string(log)), "\n")
		return errors.Join(g.run.err, fmt.Errorf("the gateway of %s has ended; its log closes with:\n  %s",
			g.Config.System.ID, strings.Join(lines[max(0, len(lines)-5):], "\n  ")))
	default:
		return nil
	}
}
