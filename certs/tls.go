package certs

import (
	"crypto/tls"
	"crypto/x509"
	"time"
)

// ServerConfig returns TLS 1.3 settings that require a client certificate.
// Every handshake presents what identity returns and asks verify about the
// client's chain, leaf first, which nothing else has checked.
//
// A connection outlives its handshake. To cut off a peer that is removed or
// revoked later, verify its chain again.
func ServerConfig(identity func() *Identity, verify func(chain []*x509.Certificate) error) *tls.Config {
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		ClientAuth:             tls.RequireAnyClientCert,
		SessionTicketsDisabled: true,
		GetCertificate:         func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return &identity().pair, nil },
		VerifyConnection:       func(state tls.ConnectionState) error { return verify(state.PeerCertificates) },
	}
}

// ClientConfig returns TLS 1.3 settings that, at every handshake, present what
// identity returns and accept the server that trust recognises, whatever host
// was dialled.
func ClientConfig(identity func() *Identity, trust func() *Trust) *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		// The built-in check wants the dialled host and roots that never change.
		InsecureSkipVerify:   true, //nolint:gosec // VerifyConnection checks the chain.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &identity().pair, nil },
		VerifyConnection: func(state tls.ConnectionState) error {
			_, err := trust().Verify(state.PeerCertificates, x509.ExtKeyUsageServerAuth, time.Now())
			return err
		},
	}
}
