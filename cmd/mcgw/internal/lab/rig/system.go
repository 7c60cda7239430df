package rig

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

// System is one MC system.
type System struct {
	ID mcid.System
	// Dir is laid out as by `mcgw init`: mcgw.yaml, and in certs/ the files
	// ca, gateway and server, each .crt and .key. The logs are there too.
	Dir string
	// Token is an operator's, and ViewerToken a viewer's.
	Token, ViewerToken string
	Gateways           []*Gateway
	// Admin is the first gateway's. See also [System.Leader].
	Admin *adminclient.Client
	// Server is the simulated MC server, or SIP if it speaks that.
	Server *sim.Server
	SIP    *sipsim.Server

	rig  *Rig
	spec Spec
	// stopServer is nil while the server is detached.
	stopServer func() error
	serverLog  *os.File
}

func (r *Rig) newSystem(spec Spec, dir string) (*System, error) {
	if _, err := mcid.ParseSystem(string(spec.ID)); err != nil {
		return nil, err
	}
	s := &System{ID: spec.ID, Dir: dir, Token: rand.Text(), ViewerToken: rand.Text(), rig: r, spec: spec}
	if err := s.writeSecrets(); err != nil {
		return nil, err
	}
	for i := range max(spec.Processes, 1) {
		g, err := s.newGateway(i)
		if err != nil {
			return nil, err
		}
		s.Gateways = append(s.Gateways, g)
	}
	return s, nil
}

func (s *System) writeSecrets() error {
	if err := os.MkdirAll(filepath.Dir(s.Dir), 0o755); err != nil {
		return err
	}
	// Mkdir refuses a folder that exists, so nobody's files are overwritten.
	if err := os.Mkdir(s.Dir, 0o700); err != nil {
		return err
	}
	authority, err := certs.NewAuthority(Domain(s.ID))
	if err != nil {
		return err
	}
	gateway := certs.Request{Names: []string{s.name("gateway"), "localhost", "127.0.0.1"}}
	server := certs.Request{Names: []string{s.name("server")}}
	return errors.Join(
		os.Mkdir(filepath.Join(s.Dir, "certs"), 0o700),
		authority.Save(s.cert("ca.crt"), s.cert("ca.key")),
		authority.Issue(gateway, s.cert("gateway.crt"), s.cert("gateway.key")),
		authority.Issue(server, s.cert("server.crt"), s.cert("server.key")),
		os.WriteFile(filepath.Join(s.Dir, "operator.token"), []byte(s.Token+"\n"), 0o600),
		os.WriteFile(filepath.Join(s.Dir, "viewer.token"), []byte(s.ViewerToken+"\n"), 0o600))
}

func (s *System) cert(file string) string { return filepath.Join(s.Dir, "certs", file) }
func (s *System) name(part string) string { return part + "." + Domain(s.ID) }

func (s *System) trust(part string) config.Trust {
	return config.Trust{Name: s.name(part), Roots: s.cert("ca.crt")}
}

func (s *System) newGateway(index int) (*Gateway, error) {
	suffix := ""
	if index > 0 {
		suffix = fmt.Sprint("-", index+1)
	}
	c := config.Default()
	c.System = config.System{ID: s.ID, Domains: []string{Domain(s.ID)}}
	c.Identity = config.Identity{Certificate: s.cert("gateway.crt"), Key: s.cert("gateway.key")}
	c.Storage.Dir = filepath.Join(s.Dir, "data"+suffix)
	c.Federation.HeartbeatInterval = s.rig.options.Heartbeat
	c.Local.Trust = s.trust("server")
	c.Admin.Tokens = []config.Token{
		{Name: "operator", Role: config.RoleOperator, File: filepath.Join(s.Dir, "operator.token")},
		{Name: "viewer", Role: config.RoleViewer, File: filepath.Join(s.Dir, "viewer.token")},
	}
	for _, listen := range []*string{&c.Federation.Listen, &c.Local.Listen, &c.Local.RESTListen, &c.Admin.Listen} {
		var err error
		if *listen, err = s.rig.freeAddress(); err != nil {
			return nil, err
		}
	}
	if s.spec.SIP != nil {
		if err := s.configureSIP(&c); err != nil {
			return nil, err
		}
	}
	return &Gateway{
		Config:     c,
		ConfigFile: filepath.Join(s.Dir, "mcgw"+suffix+".yaml"),
		LogFile:    filepath.Join(s.Dir, "gateway"+suffix+".log"),
		rig:        s.rig,
	}, nil
}

func (s *System) addPartner(other *System, link *Link) error {
	partner := config.Partner{
		ID: other.ID, Domains: []string{Domain(other.ID)},
		Trust: other.trust("gateway"), Agreement: config.DefaultAgreement(),
	}
	for _, g := range other.Gateways {
		address := g.Config.Federation.Listen
		if link != nil {
			var err error
			if address, err = link.Proxy(address); err != nil {
				return err
			}
		}
		partner.Addresses = append(partner.Addresses, address)
	}
	for _, g := range s.Gateways {
		g.Config.Partners = append(g.Config.Partners, partner)
	}
	return nil
}

func (s *System) start() (err error) {
	for _, g := range s.Gateways {
		if s.spec.Configure != nil {
			s.spec.Configure(&g.Config)
		}
		g.Config = g.Config.Resolved()
		g.Admin, err = adminclient.New(adminclient.Options{URL: "http://" + g.Config.Admin.Listen, Token: s.Token})
		if err != nil {
			return err
		}
		if err := g.Start(); err != nil {
			return err
		}
	}
	switch s.Admin = s.Gateways[0].Admin; {
	case s.spec.SIP == nil:
	case s.spec.SIP.Foreign:
		return nil
	default:
		return s.StartSIP()
	}
	if s.serverLog, err = os.Create(filepath.Join(s.Dir, "server.log")); err != nil {
		return err
	}
	return s.ReplaceServer(s.spec.Users)
}

// ReplaceServer starts a new simulated server, which has nobody in any session.
func (s *System) ReplaceServer(users []sim.User) error {
	cfg, err := ServerConfig(s.Gateways[0].Config)
	if err != nil {
		return err
	}
	// Heartbeats may be very short here, and a busy machine is not a frozen gateway.
	cfg.Heartbeat = max(cfg.Heartbeat, 250*time.Millisecond)
	cfg.Users, cfg.Observe, cfg.Log = users, s.spec.Observe, slog.New(slog.NewTextHandler(s.serverLog, nil))
	for _, g := range s.Gateways {
		cfg.Addresses = append(cfg.Addresses, g.Config.Local.Listen)
	}
	if cfg.Identity, cfg.Trust, err = s.serverKeys(); err != nil {
		return err
	}
	server, err := sim.New(cfg)
	if err = errors.Join(err, s.Detach()); err != nil {
		return err
	}
	s.Server = server
	s.Attach()
	return nil
}

// serverKeys returns the MC server's identity, and its trust in the gateway.
func (s *System) serverKeys() (*certs.Identity, *certs.Trust, error) {
	identity, identityErr := certs.LoadIdentity(s.cert("server.crt"), s.cert("server.key"))
	trust, trustErr := certs.LoadTrust(s.name("gateway"), s.cert("ca.crt"), "")
	return identity, trust, errors.Join(identityErr, trustErr)
}

func (s *System) served() bool { return s.stopServer != nil || s.SIP != nil }

// Attach runs the simulated server, if it is detached.
func (s *System) Attach() {
	if s.stopServer != nil {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	server, ended := s.Server, make(chan error, 1)
	go func() { ended <- server.Run(ctx) }()
	s.stopServer = func() error { cancel(); return <-ended }
}

// Detach takes the simulated server off its gateway. It keeps its sessions.
func (s *System) Detach() error {
	stop := s.stopServer
	if s.stopServer = nil; stop == nil {
		return nil
	}
	return stop()
}

// Running reports whether any of the system's gateways is.
func (s *System) Running() bool { return slices.ContainsFunc(s.Gateways, (*Gateway).Running) }

// Restart stops every gateway with no goodbye, and starts it again from its files.
func (s *System) Restart() error {
	if err := s.Stop(); err != nil {
		return err
	}
	return s.Start()
}

// Stop stops every gateway with no goodbye.
func (s *System) Stop() error { return s.each((*Gateway).Stop) }

// Start starts every gateway that is stopped.
func (s *System) Start() error { return s.each((*Gateway).Start) }

// Wipe is Restart with the embedded journal deleted meanwhile.
func (s *System) Wipe() error {
	if err := s.Stop(); err != nil {
		return err
	}
	if err := s.each(func(g *Gateway) error { return os.RemoveAll(g.Config.Storage.Dir) }); err != nil {
		return err
	}
	return s.Start()
}

func (s *System) each(do func(*Gateway) error) error {
	var failures []error
	for _, g := range s.Gateways {
		failures = append(failures, do(g))
	}
	return errors.Join(failures...)
}

func (s *System) close() error {
	s.StopSIP()
	err := errors.Join(s.Detach(), s.Stop())
	if s.serverLog != nil {
		s.serverLog.Close()
	}
	return err
}
