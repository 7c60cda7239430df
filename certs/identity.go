package certs

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

// Identity is a certificate, the intermediates above it, and its private key.
type Identity struct {
	pair  tls.Certificate
	chain []*x509.Certificate
}

// LoadIdentity reads a certificate, followed by any intermediates, and its
// unencrypted key. The two may be in one file. An expired certificate loads:
// [Identity.Check] says whether it will do.
func LoadIdentity(certFile, keyFile string) (*Identity, error) {
	chain, err := ReadCertificates(certFile)
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(keyFile)
	if err != nil {
		return nil, err
	}
	blocks, err := decode(data, keyBlock)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", keyFile, err)
	}
	key := blocks[0]
	if strings.Contains(key.Type+key.Headers["Proc-Type"], "ENCRYPTED") {
		return nil, fmt.Errorf("%s: the key has a passphrase; write a copy without one with `openssl pkey`", keyFile)
	}
	pair, err := tls.X509KeyPair(EncodeCertificates(chain...), pem.EncodeToMemory(key))
	if err != nil {
		for i, c := range chain {
			if _, err := tls.X509KeyPair(EncodeCertificates(c), pem.EncodeToMemory(key)); err == nil {
				return nil, fmt.Errorf("%s is not the key of the first certificate in %s, but of certificate %d; "+
					"move that one to the top", keyFile, certFile, i+1)
			}
		}
		return nil, fmt.Errorf("%s is not the key of the first certificate in %s: %w", keyFile, certFile, err)
	}
	return &Identity{pair: pair, chain: chain}, nil
}

// Chain returns the certificates that the identity presents, its own first.
func (i *Identity) Chain() []*x509.Certificate { return slices.Clone(i.chain) }

// Certificate returns the identity as package tls takes it.
func (i *Identity) Certificate() tls.Certificate { return i.pair }

// NotAfter returns when the first certificate of the chain to expire does so.
func (i *Identity) NotAfter() time.Time { return firstExpiry(i.chain) }

// Check says why a peer would refuse the identity for a usage at now, whatever
// its roots: a certificate of the chain is out of date, which is [ErrExpired],
// or is restricted to other usages.
func (i *Identity) Check(usage x509.ExtKeyUsage, now time.Time) error {
	for _, c := range i.chain {
		if err := checkDates(c, now); err != nil {
			return err
		}
		restricted := len(c.ExtKeyUsage)+len(c.UnknownExtKeyUsage) > 0 && !slices.Contains(c.ExtKeyUsage, x509.ExtKeyUsageAny)
		if restricted && !slices.Contains(c.ExtKeyUsage, usage) {
			return fmt.Errorf("%q lacks the extended key usage %s, which its authority must grant", c.Subject, usage)
		}
	}
	return nil
}

func checkDates(c *x509.Certificate, now time.Time) error {
	switch {
	case now.After(c.NotAfter):
		return fmt.Errorf("%w: %q expired at %s", ErrExpired, c.Subject, c.NotAfter.Format(time.RFC3339))
	case now.Before(c.NotBefore):
		return fmt.Errorf("%w: %q is not valid until %s; check the clocks", ErrNotYetValid, c.Subject, c.NotBefore.Format(time.RFC3339))
	}
	return nil
}

func firstExpiry(chain []*x509.Certificate) time.Time {
	return slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}
