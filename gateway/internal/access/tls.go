package access

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/credentials"

	"mcgw.example/mcgw/api/mcid"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/federation"
)

func (g *Guard) identity() *certs.Identity { return g.Keys().identity }

// ServerTLS returns the TLS settings of a listener for some kinds of caller.
// All but admins, who may have a token instead, must show a certificate.
func (g *Guard) ServerTLS(admits Kind) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			return g.handshake(admits, hello.Conn.RemoteAddr()), nil
		},
	}
}

// handshake returns the settings for one connection.
func (g *Guard) handshake(admits Kind, from net.Addr) *tls.Config {
	settings := certs.ServerConfig(g.identity, func(chain []*x509.Certificate) error {
		if admits == Admin {
			return nil // Each request is checked, and can be told why it is refused.
		}
		_, _, err := g.Keys().identify(credential{admits: admits, chain: chain}, time.Now())
		if err != nil {
			g.complain("refused a connection", "listener", admits.String(), "from", from.String(), "error", err)
		}
		return err
	})
	settings.NextProtos = []string{"h2", "http/1.1"}
	if admits != Partner {
		settings.NextProtos = slices.Insert(settings.NextProtos, 0, federation.OtherPort)
	}
	if admits == Admin {
		// Asking makes a browser prompt its user, so ask only if a certificate could help.
		if settings.ClientAuth = tls.NoClientCert; len(g.Keys().config.Admin.Clients) > 0 {
			settings.ClientAuth = tls.RequestClientCert
		}
	}
	return settings
}

// PartnerTLS returns the settings with which to call a partner, and the check
// of a chain that it has presented. Both go by the keys in force at the time.
func (g *Guard) PartnerTLS(id mcid.System) (*tls.Config, func([]*x509.Certificate) (time.Time, error)) {
	verify := func(chain []*x509.Certificate) (time.Time, error) {
		trust := g.Keys().trustIn(Caller{Kind: Partner, Name: string(id)})
		if trust == nil {
			return time.Time{}, fmt.Errorf("%s is no longer a partner", id)
		}
		return trust.Verify(chain, x509.ExtKeyUsageServerAuth, time.Now())
	}
	settings := certs.ClientConfig(g.identity, nil)
	settings.VerifyConnection = func(state tls.ConnectionState) error {
		_, err := verify(state.PeerCertificates)
		return err
	}
	return settings, verify
}

// Credentials returns the transport credentials of a gRPC listener.
func (g *Guard) Credentials(admits Kind) credentials.TransportCredentials {
	return guardedCredentials{credentials.NewTLS(g.ServerTLS(admits)), g, admits}
}

// guardedCredentials makes each connection a visitor, so that it can be cut off.
type guardedCredentials struct {
	credentials.TransportCredentials
	guard  *Guard
	admits Kind
}

func (c guardedCredentials) ServerHandshake(raw net.Conn) (net.Conn, credentials.AuthInfo, error) {
	cut := func() { _ = raw.Close() }
	defer context.AfterFunc(c.guard.stopping, cut)() // Even grpc.Server.Stop would wait for the handshake.
	conn, info, err := c.TransportCredentials.ServerHandshake(raw)
	if err != nil {
		return nil, nil, err
	}
	tlsInfo := info.(credentials.TLSInfo)
	v := &visitor{
		admits: c.admits, chain: tlsInfo.State.PeerCertificates,
		from: raw.RemoteAddr().String(),
		cut:  cut,
	}
	admit := c.guard.admit
	if c.admits == Partner {
		admit = c.guard.admitPartner
	}
	return visitorConn{conn, admit(v)}, visitorInfo{tlsInfo, v}, nil
}

func (c guardedCredentials) Clone() credentials.TransportCredentials {
	c.TransportCredentials = c.TransportCredentials.Clone()
	return c
}

type visitorInfo struct {
	credentials.TLSInfo
	visitor *visitor
}

type visitorConn struct {
	net.Conn
	leave func()
}

func (c visitorConn) Close() error {
	c.leave()
	return c.Conn.Close()
}

// SecureServer shakes hands with the MC server on a connection that is not gRPC's, as
// the client if it was dialled. Like any other, it is cut off once it is no longer trusted.
func (g *Guard) SecureServer(ctx context.Context, raw net.Conn, dialled bool) (net.Conn, error) {
	v := &visitor{admits: Server, serves: dialled, from: raw.RemoteAddr().String(), cut: func() { _ = raw.Close() }}
	var conn *tls.Conn
	if dialled {
		keys := g.Keys()
		settings := certs.ClientConfig(g.identity, func() *certs.Trust { return keys.trustIn(keys.Server()) })
		if name := keys.Server().Name; !strings.Contains(name, ":") {
			settings.ServerName = name
		}
		conn = tls.Client(raw, settings)
	} else {
		settings := g.handshake(Server, raw.RemoteAddr())
		settings.NextProtos = nil
		conn = tls.Server(raw, settings)
	}
	if err := conn.HandshakeContext(ctx); err != nil {
		v.cut()
		return nil, err
	}
	v.chain = conn.ConnectionState().PeerCertificates
	return visitorConn{conn, g.admit(v)}, nil
}
