package card

import (
	"bytes"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"time"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
)

// Export makes the card of the system that cfg describes, for partners to
// recognise it by the given trust. An empty name stands for the first in the
// gateway's certificate. It refuses a card with which no link could be made.
func Export(cfg config.Config, as config.Trust) (Card, error) {
	for _, address := range cfg.Federation.Advertise {
		if host, port, _ := net.SplitHostPort(address); host == "" || port == "0" || net.ParseIP(host).IsUnspecified() {
			return Card{}, fmt.Errorf("a partner cannot dial %s; set federation.advertise to where this gateway is reached",
				address)
		}
	}
	chain, err := certs.ReadCertificates(cfg.Identity.Certificate)
	if err != nil {
		return Card{}, fmt.Errorf("identity.certificate: %w", err)
	}
	if as.Name == "" {
		names := certs.Names(chain[0])
		i := slices.IndexFunc(names, func(name string) bool {
			return name != "" && name != "localhost" && name[0] != '*' && net.ParseIP(name) == nil
		})
		if i < 0 {
			return Card{}, errors.New("identity.certificate has no DNS or URI name by which a partner could recognise it")
		}
		as.Name = names[i]
	}
	trust, err := certs.LoadTrust(as.Name, as.Roots, as.Revocations)
	if err != nil {
		return Card{}, fmt.Errorf("%w; name the authorities behind the gateway's certificate with --roots", err)
	}
	// Each gateway dials the other, so its certificate must do for both ends.
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		if _, err := trust.Verify(chain, usage, time.Now()); err != nil {
			return Card{}, fmt.Errorf("a partner who trusts %s would refuse %s: %w", as.Roots, cfg.Identity.Certificate, err)
		}
	}

	c := Card{
		Format: format, ID: cfg.System.ID, Domains: cfg.System.Domains,
		Addresses: cfg.Federation.Advertise, Name: as.Name,
	}
	for _, root := range trust.Roots() {
		c.Roots = append(c.Roots, root.Raw)
	}
	if as.Revocations != "" {
		if c.Revocations, err = os.ReadFile(as.Revocations); err != nil {
			return Card{}, err
		}
		if bytes.Contains(bytes.ReplaceAll(c.Revocations, []byte{0}, nil), []byte("PRIVATE KEY")) {
			return Card{}, fmt.Errorf("%s also holds a private key, and a card is public", as.Revocations)
		}
	}
	return c, c.validate()
}
