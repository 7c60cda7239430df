package certs

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
)

// The reasons for which [Trust.Verify] refuses a chain.
var (
	// ErrUntrusted means that the chain leads to none of the roots, or not for this usage.
	ErrUntrusted = errors.New("certificate is not trusted")
	// ErrWrongName means that the certificate is someone else's.
	ErrWrongName = errors.New("certificate has the wrong name")
	// ErrExpired means that a certificate of the chain has expired or is not yet valid.
	ErrExpired = errors.New("certificate is out of date")
	// ErrNotYetValid is the kind of ErrExpired that waiting cures, and that a wrong clock causes.
	ErrNotYetValid error = notYetValidError{}
	// ErrRevoked means that a certificate of the chain is on a revocation list.
	ErrRevoked = errors.New("certificate is revoked")
)

type notYetValidError struct{}

func (notYetValidError) Error() string { return "certificate is not yet valid" }
func (notYetValidError) Unwrap() error { return ErrExpired }

// Trust recognises one peer: by a name, under roots that vouch for that peer
// alone. The system's roots and those of other peers play no part.
type Trust struct {
	name  string
	roots []*x509.Certificate
	pool  *x509.CertPool
	lists []revocationList
}

// LoadTrust reads the roots, and revocation lists unless revocationsFile is
// empty, for the peer with the given DNS or URI name.
func LoadTrust(name, rootsFile, revocationsFile string) (*Trust, error) {
	if name == "" {
		return nil, errors.New("no name is given for the peer's certificate to carry")
	}
	roots, err := ReadCertificates(rootsFile)
	if err != nil {
		return nil, err
	}
	t := &Trust{name: name, roots: roots, pool: newPool(roots)}
	if revocationsFile == "" {
		return t, nil
	}
	if t.lists, err = readLists(revocationsFile); err != nil {
		return nil, err
	}
	for _, list := range t.lists {
		if slices.ContainsFunc(roots, list.claims) && !slices.ContainsFunc(roots, list.signedBy) {
			return nil, fmt.Errorf("%s: the list from %q is not signed by that authority in %s; fetch it again",
				revocationsFile, list.Issuer, rootsFile)
		}
	}
	return t, nil
}

// Name returns the name that the peer's certificate must carry.
func (t *Trust) Name() string { return t.name }

// Roots returns the authorities that may vouch for the peer.
func (t *Trust) Roots() []*x509.Certificate { return slices.Clone(t.roots) }

// NextUpdate returns when the first revocation list is due to be replaced, or
// the zero time if none is. An overdue list still revokes what it names and
// refuses nobody else: a late download must not cut an emergency link.
func (t *Trust) NextUpdate() time.Time {
	var next time.Time
	for _, list := range t.lists {
		if !list.NextUpdate.IsZero() && (next.IsZero() || list.NextUpdate.Before(next)) {
			next = list.NextUpdate
		}
	}
	return next
}

// Verify checks that chain, leaf first, is the peer's and is good for usage at
// now. It returns the time after which that no longer holds. An error wraps
// [ErrUntrusted], [ErrWrongName], [ErrExpired] or [ErrRevoked].
//
// The name is checked first and cheaply, so a server may offer a chain to each
// of its trusts in turn and pass over those that answer ErrWrongName.
func (t *Trust) Verify(chain []*x509.Certificate, usage x509.ExtKeyUsage, now time.Time) (until time.Time, err error) {
	if len(chain) == 0 {
		return time.Time{}, fmt.Errorf("%w: none was presented", ErrUntrusted)
	}
	if !carries(chain[0], t.name) {
		return time.Time{}, fmt.Errorf("%w: it is for %q, not %q", ErrWrongName, Names(chain[0]), t.name)
	}
	paths, err := findPaths(chain, t.pool, usage, now)
	if err != nil {
		return time.Time{}, t.explain(chain, usage, now)
	}
	// Cross-signing gives several paths, and one good one is enough.
	for _, path := range paths {
		if revoked := t.checkRevocation(path); revoked != nil {
			err = revoked
		} else if end := firstExpiry(path); end.After(until) {
			until = end
		}
	}
	if until.IsZero() {
		return time.Time{}, err
	}
	return until, nil
}

// explain says why chain has no valid path. Package x509 reports an expired
// intermediate or root as an unknown authority, so look again without dates.
func (t *Trust) explain(chain []*x509.Certificate, usage x509.ExtKeyUsage, now time.Time) error {
	paths, err := findPaths(validAt(now, chain), newPool(validAt(now, t.roots)), usage, now)
	if err != nil {
		return fmt.Errorf("%w: issued by %q: %w", ErrUntrusted, chain[0].Issuer, err)
	}
	for _, c := range slices.Concat(chain, t.roots) {
		if err := checkDates(c, now); err != nil && slices.ContainsFunc(paths[0], c.Equal) {
			return err
		}
	}
	return ErrUntrusted
}

func findPaths(
	chain []*x509.Certificate, roots *x509.CertPool, usage x509.ExtKeyUsage, now time.Time,
) ([][]*x509.Certificate, error) {
	return chain[0].Verify(x509.VerifyOptions{
		Roots:         roots,
		Intermediates: newPool(chain[1:]),
		CurrentTime:   now,
		KeyUsages:     []x509.ExtKeyUsage{usage},
	})
}

// validAt returns copies of the certificates whose dates admit now.
func validAt(now time.Time, certificates []*x509.Certificate) []*x509.Certificate {
	copies := make([]*x509.Certificate, len(certificates))
	for i, c := range certificates {
		copies[i] = new(*c)
		copies[i].NotBefore, copies[i].NotAfter = now, now
	}
	return copies
}

func newPool(certificates []*x509.Certificate) *x509.CertPool {
	pool := x509.NewCertPool()
	for _, c := range certificates {
		pool.AddCert(c)
	}
	return pool
}

// carries reports whether c has exactly this name. A wildcard would let one
// certificate pass for several peers, so it stands only for itself.
func carries(c *x509.Certificate, name string) bool {
	return slices.ContainsFunc(c.DNSNames, func(dns string) bool { return strings.EqualFold(dns, name) }) ||
		slices.ContainsFunc(c.URIs, func(uri *url.URL) bool { return uri.String() == name })
}

// Names returns a certificate's DNS names, then its URIs, then its IP addresses.
func Names(c *x509.Certificate) []string {
	names := slices.Clone(c.DNSNames)
	for _, uri := range c.URIs {
		names = append(names, uri.String())
	}
	for _, ip := range c.IPAddresses {
		names = append(names, ip.String())
	}
	return names
}
