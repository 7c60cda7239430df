package certs

import (
	"bytes"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"math/big"
	"os"
	"slices"
	"time"
)

// revocationList is a CRL, indexed by serial number.
type revocationList struct {
	*x509.RevocationList

	serials map[string]bool
}

func readLists(file string) ([]revocationList, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	blocks, err := decode(data, listBlock)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	lists := make([]revocationList, len(blocks))
	for i, block := range blocks {
		crl, err := x509.ParseRevocationList(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%s: list %d is not a version 2 CRL: %w", file, i+1, err)
		}
		lists[i] = revocationList{crl, make(map[string]bool)}
		for _, entry := range crl.RevokedCertificateEntries {
			lists[i].serials[entry.SerialNumber.String()] = true
		}
	}
	return lists, nil
}

// claims reports whether the list says that it comes from issuer. The key ID
// tells a root from a successor with the same name.
func (l revocationList) claims(issuer *x509.Certificate) bool {
	return bytes.Equal(l.RawIssuer, issuer.RawSubject) &&
		(len(l.AuthorityKeyId) == 0 || len(issuer.SubjectKeyId) == 0 || bytes.Equal(l.AuthorityKeyId, issuer.SubjectKeyId))
}

func (l revocationList) signedBy(issuer *x509.Certificate) bool {
	return bytes.Equal(l.RawIssuer, issuer.RawSubject) && l.CheckSignatureFrom(issuer) == nil
}

// checkRevocation looks for each certificate of a verified path on the lists
// that its issuer signed. An intermediate's signature can only be checked
// here, because its certificate comes with the chain.
func (t *Trust) checkRevocation(path []*x509.Certificate) error {
	for i, c := range path {
		issuers := t.roots // The path may end at an intermediate that is in the roots file.
		if i+1 < len(path) {
			issuers = path[i+1 : i+2]
		}
		for _, list := range t.lists {
			if list.serials[c.SerialNumber.String()] && bytes.Equal(list.RawIssuer, c.RawIssuer) &&
				slices.ContainsFunc(issuers, list.signedBy) {
				return fmt.Errorf("%w: %q, serial %X", ErrRevoked, c.Subject, c.SerialNumber)
			}
		}
	}
	return nil
}

// Revoke adds certificates that the authority issued to its list in
// revocationsFile, and keeps the lists of other authorities that are there.
// Given no certificate, it starts an empty list.
func (a *Authority) Revoke(revocationsFile string, certificates ...*x509.Certificate) error {
	lists, err := readLists(revocationsFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	now := time.Now()
	// Nothing reissues the list on a schedule, so it is current for as long as the authority.
	next := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: now, NextUpdate: a.chain[0].NotAfter}
	var data []byte
	for _, list := range lists {
		if !list.signedBy(a.chain[0]) {
			data = append(data, encode(listBlock, list.Raw)...)
			continue
		}
		next.RevokedCertificateEntries = append(next.RevokedCertificateEntries, list.RevokedCertificateEntries...)
		if list.Number != nil {
			next.Number.Add(next.Number, list.Number)
		}
	}
	for _, c := range certificates {
		if c.CheckSignatureFrom(a.chain[0]) != nil {
			return fmt.Errorf("%q was not issued by %q, and only its issuer can revoke it", c.Subject, a.chain[0].Subject)
		}
		listed := func(e x509.RevocationListEntry) bool { return e.SerialNumber.Cmp(c.SerialNumber) == 0 }
		if !slices.ContainsFunc(next.RevokedCertificateEntries, listed) {
			next.RevokedCertificateEntries = append(next.RevokedCertificateEntries,
				x509.RevocationListEntry{SerialNumber: c.SerialNumber, RevocationTime: now})
		}
	}
	der, err := x509.CreateRevocationList(rand.Reader, next, a.chain[0], a.key)
	if err != nil {
		return fmt.Errorf("signing the revocation list: %w", err)
	}
	return replace(revocationsFile, append(data, encode(listBlock, der)...), publicMode)
}
