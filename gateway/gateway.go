// Package gateway builds and runs one gateway from a config.
//
//	g, err := gateway.New(cfg, slog.Default())
//	if err != nil { ... }
//	err = g.Run(ctx)
package gateway

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	federationv1 "mcgw.example/mcgw/api/mcgw/federation/v1"
	localv1 "mcgw.example/mcgw/api/mcgw/local/v1"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/engine"
	"mcgw.example/mcgw/gateway/internal/local"
	"mcgw.example/mcgw/gateway/internal/sip"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/gateway/internal/tiles"
	"mcgw.example/mcgw/store"
)

// Gateway is one gateway process of an MC system.
type Gateway struct {
	logs      *logs
	journal   *store.Journal
	tracing   *telemetry.Tracing
	engine    *engine.Engine
	guard     *access.Guard
	local     *local.Service
	sip       *sip.Agent // It is nil unless the MC server speaks SIP.
	health    *health.Server
	listeners listeners

	// reloading makes reloads take turns, and guards inForce.
	reloading sync.Mutex
	inForce   loaded
	reloadErr atomic.Pointer[error]
}

// Addresses are where a gateway listens. LocalREST is empty if that is off.
type Addresses struct {
	Federation, Local, LocalREST, Admin string
}

// New checks a config, opens the journal and binds the listeners. It must be
// followed by [Gateway.Run], which lets go of them. The logger is given the
// records of cfg.Log.Level and above. A certificate that [Check] finds unfit is
// no error here: it is logged, and shown in the status.
func New(cfg config.Config, log *slog.Logger) (_ *Gateway, err error) {
	files, err := load(cfg)
	if err != nil {
		return nil, err
	}
	cfg = files.config
	g := &Gateway{health: health.NewServer(), inForce: files}
	defer func() {
		if err != nil {
			err = errors.Join(err, g.close())
		}
	}()
	if g.logs, err = openLogs(cfg, log); err != nil {
		return nil, err
	}
	if g.tracing, err = telemetry.NewTracing(cfg.Tracing, cfg.System.ID); err != nil {
		return nil, err
	}
	metrics := telemetry.NewMetrics(g.logs.main)
	if g.journal, err = openJournal(cfg, metrics.Troubles, g.logs.main); err != nil {
		return nil, err
	}
	g.guard = access.NewGuard(files.keys, access.Gateway{
		Leading: func() context.Context { return g.engine.Leading() },
		Urgent:  func(request proto.Message) bool { return g.engine.Read().Urgent(request) },
		Metrics: metrics, Log: g.logs.main, Audit: g.logs.audit,
	})
	g.engine = engine.New(g.journal, g.settings(files), metrics, g.tracing, g.logs.main)
	g.local = local.New(g.engine, g.logs.main)
	g.setReady(false)
	if err := g.listen(cfg); err != nil {
		return nil, err
	}
	return g, nil
}

// Check reports every problem in a config and in the files that it names, and a
// certificate of the gateway's that is out of date or not good for both server
// and client. It opens neither the journal nor a listener.
func Check(cfg config.Config) error {
	files, err := load(cfg)
	if files.keys != nil && files.keys.Identity() != nil {
		err = errors.Join(err, checkIdentity(files.keys.Identity(), time.Now()))
	}
	return err
}

// CheckMap says why the console could not show a config's tile file. That keeps no gateway from starting.
func CheckMap(ctx context.Context, cfg config.Config) error {
	_, err := tiles.Describe(ctx, cfg.Admin.Map)
	return err
}

// Addresses returns where the gateway listens.
func (g *Gateway) Addresses() Addresses { return g.listeners.addresses }

// Run serves until ctx ends, or with an error until the journal proves
// unreadable. It then gives up the lead, so that a standby can take over, and
// lets calls finish for the config's shutdown timeout.
func (g *Gateway) Run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	for _, s := range g.listeners.servers {
		group.Go(s.serve)
	}
	group.Go(func() error {
		g.guard.Run(running)
		return nil
	})
	group.Go(func() error {
		g.watchIdentity(running)
		return nil
	})
	if g.sip != nil {
		group.Go(func() error {
			g.sip.Run(running)
			return nil
		})
	}
	group.Go(func() error { return g.engine.Run(running, g.setReady) })

	<-running.Done()
	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), g.config().ShutdownTimeout)
	defer cancel()
	defer context.AfterFunc(draining, g.guard.CutAll)()
	g.listeners.drain(draining)
	err := group.Wait()
	g.guard.Wait()
	return errors.Join(err, g.close())
}

func (g *Gateway) config() *config.Config { return g.engine.Terms().Config() }

func (g *Gateway) setReady(ready bool) {
	serving := healthpb.HealthCheckResponse_NOT_SERVING
	if ready {
		serving = healthpb.HealthCheckResponse_SERVING
	}
	if ready && g.sip != nil {
		g.sip.Lead()
	}
	for _, service := range []string{
		"", federationv1.FederationService_ServiceDesc.ServiceName, localv1.LocalService_ServiceDesc.ServiceName,
	} {
		g.health.SetServingStatus(service, serving)
	}
}

// close lets go of whatever New has opened.
func (g *Gateway) close() (err error) {
	g.listeners.close()
	g.tracing.Close()
	if g.journal != nil {
		err = errors.Join(g.journal.Close(), g.engine.History.Close())
	}
	return errors.Join(err, g.logs.close())
}

// process is what the admin API is told of a gateway.
type process struct{ *Gateway }

func (p process) Version() string              { return Version() }
func (p process) CertificateExpiry() time.Time { return p.guard.Keys().Identity().NotAfter() }

func (p process) RestartDigests() map[string]string { return restartDigests(p.config()) }

func (p process) Server() *adminv1.Server {
	server := p.local.Status()
	if p.sip != nil {
		server.Sip = p.sip.Status()
	}
	return server
}

func (p process) CertificateError() error {
	return checkIdentity(p.guard.Keys().Identity(), time.Now())
}

func (p process) ReloadError() error {
	if err := p.reloadErr.Load(); err != nil {
		return *err
	}
	return nil
}
