package pki

import (
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"mcgw.example/mcgw/api/owner"
	"mcgw.example/mcgw/certs"
)

// A root is rotated in three steps, so that at every moment each peer trusts
// the authority behind each certificate in use. A step that was interrupted
// can be run again.

// StartRotation makes the next authority and adds it to the roots. It issues nothing yet.
func (f Folder) StartRotation(name string) error {
	if _, err := f.authority(); err != nil {
		return err
	}
	if f.has(previous) {
		return errors.New("the last rotation is not over; run `mcgw certs rotate finish` first")
	}
	if !f.has(next) {
		authority, err := certs.NewAuthority(name)
		if err != nil {
			return err
		}
		if err := authority.Save(f.Pair(next)); err != nil {
			return err
		}
	}
	return f.setRoots(current, next)
}

// Switch makes the next authority the one that issues, and has it renew the
// certificates in the folder that are ours and not revoked. It returns those.
func (f Folder) Switch() ([]string, error) {
	nextCert, nextKey := f.Pair(next)
	authority, err := f.nextAuthority()
	if err != nil {
		return nil, err
	}
	if !f.has(previous) {
		old, err := f.authority()
		if err != nil {
			return nil, err
		}
		if err := old.Save(f.Pair(previous)); err != nil {
			return nil, err
		}
	}
	if err := f.setRoots(next, previous); err != nil {
		return nil, err
	}
	renewed, err := f.inUse()
	if err != nil {
		return nil, err
	}
	for _, certFile := range renewed {
		if err := authority.Renew(certFile, 0); err != nil {
			return nil, err
		}
	}
	_, currentKey := f.Pair(current)
	if err := overwrite(currentKey, nextKey); err != nil {
		return nil, err
	}
	return renewed, errors.Join(os.Remove(nextKey), os.Remove(nextCert))
}

func (f Folder) nextAuthority() (*certs.Authority, error) {
	if !f.has(next) {
		return nil, errors.New("there is no new root to switch to; run `mcgw certs rotate start` first")
	}
	return certs.LoadAuthority(f.Pair(next))
}

// overwrite copies a file into another, in place: a rename would undo the mount
// with which systemd hides the other from a running gateway.
func overwrite(target, source string) error {
	data, err := os.ReadFile(source)
	if err != nil {
		return err
	}
	if err := os.Chmod(target, 0o600); err != nil {
		return err
	}
	file, err := os.OpenFile(target, os.O_WRONLY|os.O_TRUNC, 0)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}

// Rehearse writes into dir a certificate as Switch would renew it, and returns that
// file. It returns "" for a certificate that is not this authority's.
func (f Folder) Rehearse(certFile, dir string) (string, error) {
	authority, err := f.nextAuthority()
	if err != nil || f.vouchesFor(certFile) != nil {
		return "", err
	}
	chain, err := certs.ReadCertificates(certFile)
	if err != nil {
		return "", err
	}
	trial := filepath.Join(dir, "trial.crt")
	if err := os.WriteFile(trial, certs.EncodeCertificates(chain[0]), 0o600); err != nil {
		return "", err
	}
	return trial, authority.Renew(trial, time.Hour)
}

// FinishRotation drops the previous authority, unless that would cut off one
// of the certificates in the folder or in others.
func (f Folder) FinishRotation(others ...string) error {
	if f.has(next) || !f.has(previous) {
		return errors.New("there is no old root to drop; `mcgw certs rotate start` and then `switch` come first")
	}
	inUse, err := f.inUse()
	if err != nil {
		return err
	}
	for _, certFile := range append(inUse, others...) {
		chain, err := certs.ReadCertificates(certFile)
		if err != nil {
			return err
		}
		if f.issuedBy(previous, chain[0]) {
			return fmt.Errorf("%s still depends on the old root; run `mcgw certs renew %[1]s` first", certFile)
		}
	}
	if err := f.setRoots(current); err != nil {
		return err
	}
	certFile, keyFile := f.Pair(previous)
	return errors.Join(os.Remove(keyFile), os.Remove(certFile))
}

func (f Folder) has(authority string) bool {
	_, keyFile := f.Pair(authority)
	return exists(keyFile)
}

// setRoots writes the named authorities to the roots file. The first is the one that issues.
func (f Folder) setRoots(authorities ...string) error {
	var roots []*x509.Certificate
	for _, name := range authorities {
		certFile, _ := f.Pair(name)
		chain, err := certs.ReadCertificates(certFile)
		if err != nil {
			return err
		}
		roots = append(roots, chain[0])
	}
	return owner.WriteFile(f.Roots(), certs.EncodeCertificates(roots...), 0o644)
}

// inUse returns the certificates in the folder for which the roots vouch.
func (f Folder) inUse() ([]string, error) {
	// Without this, a damaged list would look like a folder with nothing to renew.
	if exists(f.Revocations()) {
		if _, err := certs.LoadTrust("any", f.Roots(), f.Revocations()); err != nil {
			return nil, err
		}
	}
	entries, err := os.ReadDir(string(f))
	var files []string
	for _, entry := range entries {
		files = append(files, filepath.Join(string(f), entry.Name()))
	}
	return slices.DeleteFunc(files, func(file string) bool {
		return !strings.HasSuffix(file, ".crt") || f.vouchesFor(file) != nil
	}), err
}
