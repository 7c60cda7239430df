// Package pki owns the folder in which `mcgw init` keeps a system's own
// certificate authority, and the rules for issuing, renewing, revoking and
// rotating there without losing a key or reviving a revoked one.
package pki

import (
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/certs"
)

// DirName is the folder's name, beside the config file.
const DirName = "certs"

// rotationDir holds the authorities that exist only during a rotation. The systemd unit
// can hide a folder that is there when it starts, but not a file that comes later.
const rotationDir = "rotation"

// The authorities, as names of file pairs. Only current outlasts a rotation.
const (
	current  = "ca"
	next     = "ca-next"
	previous = "ca-previous"
)

// Folder holds pairs of NAME.crt and NAME.key, and a revocation list.
type Folder string

// Beside returns the folder that belongs to a config file.
func Beside(configFile string) Folder {
	return Folder(filepath.Join(filepath.Dir(configFile), DirName))
}

// Pair returns the certificate and key files with the given name.
func (f Folder) Pair(name string) (certFile, keyFile string) {
	base := filepath.Join(string(f), name)
	// The first release kept these beside the rest, and a rotation may span an upgrade.
	if (name == next || name == previous) && !exists(base+".key") {
		base = filepath.Join(string(f), rotationDir, name)
	}
	return base + ".crt", base + ".key"
}

// Roots returns the file of the authority, which during a rotation holds two.
func (f Folder) Roots() string {
	roots, _ := f.Pair(current)
	return roots
}

// Revocations returns the file of revocation lists.
func (f Folder) Revocations() string { return filepath.Join(string(f), "revoked.crl") }

// Create makes the authority, with an empty revocation list.
func (f Folder) Create(name string) error {
	authority, err := certs.NewAuthority(name)
	if err != nil {
		return err
	}
	if err := authority.Save(f.Pair(current)); err != nil {
		return err
	}
	return errors.Join(authority.Revoke(f.Revocations()), owner.MkdirAll(filepath.Join(string(f), rotationDir), 0o700))
}

func (f Folder) authority() (*certs.Authority, error) {
	authority, err := certs.LoadAuthority(f.Pair(current))
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%s has no authority: %w; `mcgw init` makes one, and a PKI of your own has its own tools", f, err)
	}
	return authority, err
}

var pairName = regexp.MustCompile(`^\w[\w.-]*$`)

// Issue writes a new pair. It never overwrites one.
func (f Folder) Issue(name string, req certs.Request) error {
	if !pairName.MatchString(name) || name == next || name == previous {
		return fmt.Errorf("%q cannot name the files; use a word such as console", name)
	}
	certFile, keyFile := f.Pair(name)
	for _, file := range []string{certFile, keyFile} {
		if exists(file) {
			return fmt.Errorf("%s exists; renew the certificate, choose another name, or move both files away", file)
		}
	}
	authority, err := f.authority()
	if err != nil {
		return err
	}
	return authority.Issue(req, certFile, keyFile)
}

// Renew gives a certificate from this folder's authority a new lifetime.
func (f Folder) Renew(certFile string, lifetime time.Duration) error {
	authority, err := f.authority()
	if err != nil {
		return err
	}
	switch err := f.vouchesFor(certFile); {
	case errors.Is(err, certs.ErrRevoked):
		return fmt.Errorf("%s: %w; renewing would revive its key, so issue a new one", certFile, err)
	case err != nil:
		return fmt.Errorf("cannot renew %s with this system's authority: %w", certFile, err)
	}
	return authority.Renew(certFile, lifetime)
}

// vouchesFor checks that one of the roots issued a certificate and has not
// revoked it, whether or not it has expired.
func (f Folder) vouchesFor(certFile string) error {
	chain, err := certs.ReadCertificates(certFile)
	if err != nil {
		return err
	}
	names := certs.Names(chain[0])
	if chain[0].IsCA || len(names) == 0 {
		return errors.New("it is an authority, or has no names")
	}
	revocations := f.Revocations()
	if !exists(revocations) {
		revocations = ""
	}
	trust, err := certs.LoadTrust(names[0], f.Roots(), revocations)
	if err != nil {
		return err
	}
	_, err = trust.Verify(chain, x509.ExtKeyUsageAny, chain[0].NotAfter)
	return err
}

// Revoke puts a certificate on the list of the authority that issued it, which
// during a rotation may be the previous one.
func (f Folder) Revoke(certFile string) error {
	chain, err := certs.ReadCertificates(certFile)
	if err != nil {
		return err
	}
	if chain[0].IsCA {
		return fmt.Errorf("%s is an authority; replace it with `mcgw certs rotate`", certFile)
	}
	if old, err := certs.LoadAuthority(f.Pair(previous)); err == nil && f.issuedBy(previous, chain[0]) {
		return old.Revoke(f.Revocations(), chain[0])
	}
	authority, err := f.authority()
	if err != nil {
		return err
	}
	return authority.Revoke(f.Revocations(), chain[0])
}

func (f Folder) issuedBy(authority string, c *x509.Certificate) bool {
	certFile, _ := f.Pair(authority)
	chain, err := certs.ReadCertificates(certFile)
	return err == nil && c.CheckSignatureFrom(chain[0]) == nil
}

func exists(file string) bool {
	_, err := os.Lstat(file)
	return err == nil
}
