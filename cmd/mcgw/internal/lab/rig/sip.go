package rig

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"time"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/sipsim"
	"mcgw.example/mcgw/gateway/config"
)

// SIP describes a server that speaks SIP. Its gateway leaves the evaluating to it.
type SIP struct {
	TLS bool
	// Foreign leaves the server's address free, for software that is not ours.
	Foreign bool
	// The rest is the simulated server's.
	Service sipsim.Service
	Users   []sipsim.User
	Observe func(m *sipsim.Message, sent bool)
}

func (s *System) configureSIP(c *config.Config) (err error) {
	c.Evaluator, c.SIP.TLS = config.EvaluatorServer, s.spec.SIP.TLS
	c.SIP.Identity, c.SIP.Participating = "sip:gateway@"+Domain(s.ID), "sip:server@"+Domain(s.ID)
	if len(s.Gateways) > 0 {
		c.SIP.Server = s.Gateways[0].Config.SIP.Server
	} else if c.SIP.Server, err = s.rig.freeAddress(); err != nil {
		return err
	}
	c.SIP.Listen, err = s.rig.freeAddress()
	return err
}

// StartSIP starts a new simulated SIP server, which has no legs.
func (s *System) StartSIP() error {
	s.StopSIP()
	spec := s.spec.SIP
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", s.Gateways[0].Config.SIP.Server)
	if err != nil {
		return err
	}
	cfg := sipsim.Config{Listener: listener, Domain: Domain(s.ID), Service: spec.Service, Users: spec.Users, Observe: spec.Observe}
	for _, g := range s.Gateways {
		cfg.Gateways = append(cfg.Gateways, g.Config.SIP.Listen)
	}
	if spec.TLS {
		identity, trust, err := s.serverKeys()
		if err != nil {
			return errors.Join(err, listener.Close())
		}
		own := func() *certs.Identity { return identity }
		cfg.ClientTLS = certs.ClientConfig(own, func() *certs.Trust { return trust })
		cfg.Listener = tls.NewListener(listener, certs.ServerConfig(own, func(chain []*x509.Certificate) error {
			_, err := trust.Verify(chain, x509.ExtKeyUsageClientAuth, time.Now())
			return err
		}))
	}
	s.SIP = sipsim.Start(cfg)
	return nil
}

// StopSIP stops the simulated SIP server with no goodbye.
func (s *System) StopSIP() {
	if s.SIP != nil {
		s.SIP.Close()
		s.SIP = nil
	}
}

func (s *sweep) checkSIP(system *System, server *adminv1.Server) {
	s.expect(server.GetComplete() && server.GetOwedSessions() == 0, system.ID, "the SIP server is not attached, or is owed something")
	s.expect(!system.SIP.Busy() && server.GetSip().GetEndingDialogs() == 0, system.ID, "SIP requests are under way")
}
