package certs_test

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
)

// side is one end of a link, whose identity and trust can be swapped.
type side struct {
	identity *certs.Identity
	trust    *certs.Trust
}

func (s *side) server() *tls.Config {
	return certs.ServerConfig(func() *certs.Identity { return s.identity }, func(chain []*x509.Certificate) error {
		_, err := s.trust.Verify(chain, x509.ExtKeyUsageClientAuth, time.Now())
		return err
	})
}

func (s *side) client() *tls.Config {
	return certs.ClientConfig(func() *certs.Identity { return s.identity }, func() *certs.Trust { return s.trust })
}

// connect sends a byte over loopback, and returns what went wrong at either end.
func connect(t *testing.T, client, server *tls.Config) error {
	t.Helper()
	listener := must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	defer listener.Close()
	served := make(chan error)
	go func() {
		conn := tls.Server(must(listener.Accept()), server)
		defer conn.Close()
		_, err := conn.Write([]byte{1})
		served <- err
	}()
	conn, err := (&tls.Dialer{Config: client}).DialContext(t.Context(), "tcp", listener.Addr().String())
	if err == nil {
		defer conn.Close()
		_, err = conn.Read(make([]byte, 1))
	}
	return errors.Join(err, <-served)
}

func TestEachHandshakeUsesTheCurrentIdentityAndRoots(t *testing.T) {
	old, next := holder{}.authority("old"), holder{}.authority("next")
	onlyOld := must(certs.LoadTrust(peer, write(t, old.pem()), ""))
	both := must(certs.LoadTrust(peer, write(t, old.pem(), next.pem()), ""))
	a, b := &side{old.leaf(peer).identity(t), onlyOld}, &side{old.leaf(peer).identity(t), onlyOld}
	aClient, aServer, bClient, bServer := a.client(), a.server(), b.client(), b.server()
	aClient.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	expect := func(when string, want error) {
		t.Helper()
		if err := connect(t, aClient, bServer); !errors.Is(err, want) {
			t.Errorf("%s, a to b: got %v, want %v", when, err, want)
		}
		if err := connect(t, bClient, aServer); !errors.Is(err, want) {
			t.Errorf("%s, b to a: got %v, want %v", when, err, want)
		}
	}

	expect("at first", nil)
	renewed := next.leaf(peer)
	a.identity = renewed.identity(t)
	expect("under a root that b lacks", certs.ErrUntrusted)
	b.trust = both
	expect("once b has both roots", nil)
	b.trust = must(certs.LoadTrust(peer, write(t, next.pem()), write(t, next.list(now, renewed))))
	expect("once revoked", certs.ErrRevoked)
}

func TestAServerRefusesOldTLSAndClientsWithoutCertificates(t *testing.T) {
	root := holder{}.authority("root")
	s := &side{root.leaf(peer).identity(t), must(certs.LoadTrust(peer, write(t, root.pem()), ""))}

	old := s.client()
	old.MinVersion, old.MaxVersion = tls.VersionTLS12, tls.VersionTLS12
	wantError(t, connect(t, old, s.server()), "protocol version")

	anonymous := s.client()
	anonymous.GetClientCertificate = nil
	wantError(t, connect(t, anonymous, s.server()), "didn't provide a certificate")
}
