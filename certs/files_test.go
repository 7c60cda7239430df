package certs_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"mcgw.example/mcgw/certs"
)

func TestEveryBlockIsReadHoweverTheFileWasSaved(t *testing.T) {
	first, second := holder{}.authority("first"), holder{}.authority("second")
	a, b := string(first.pem()), string(second.pem())
	for name, text := range map[string]string{
		"CRLF":              strings.ReplaceAll(a+b, "\n", "\r\n"),
		"joined with marks": "\ufeff" + a + "\ufeff" + b,
		"joined on a line":  strings.TrimSpace(a) + b,
		"indented":          "  " + strings.ReplaceAll(a+b, "\n", " \n  "),
		"with notes":        "Bag Attributes\n" + a + string(first.keyPEM()) + "subject=second\n" + b,
		"UTF-16":            must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(a + b)),
	} {
		got, err := certs.ParseCertificates([]byte(text))
		if err != nil || !slices.EqualFunc(got, chain(first, second), (*x509.Certificate).Equal) {
			t.Errorf("%s: got %d certificates, %v", name, len(got), err)
		}
	}
	if got, err := certs.ParseCertificates(first.cert.Raw); err != nil || !got[0].Equal(first.cert) {
		t.Errorf("DER: %v", err)
	}
}

func TestADamagedBlockIsNeverSkipped(t *testing.T) {
	good := holder{}.authority("root").pem()
	_, err := certs.ParseCertificates(slices.Concat(bytes.Replace(good, []byte("MII"), []byte("M?I"), 1), good))
	wantError(t, err, "only 1 of 2 PEM blocks")
	_, err = certs.ParseCertificates(slices.Concat(good, good[:100]))
	wantError(t, err, "cut short")
	_, err = certs.ParseCertificates(nil)
	wantError(t, err, "holds no CERTIFICATE")
}

func TestKeysLoadInTheFormsThatOpenSSLWrites(t *testing.T) {
	root := holder{}.authority("root")
	ecKey, rsaKey := must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)), must(rsa.GenerateKey(rand.Reader, 2048))
	ec, withRSA := root.sign(x509.Certificate{}, ecKey), root.sign(x509.Certificate{}, rsaKey)
	both := write(t, ec.keyPEM(), ec.pem())
	for name, files := range map[string][2]string{
		"SEC 1": {
			write(t, ec.pem()),
			write(t, block("EC PARAMETERS", []byte{1}), block("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(ecKey)))),
		},
		"PKCS 1":   {write(t, withRSA.pem()), write(t, block("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(rsaKey)))},
		"DER":      {write(t, ec.cert.Raw), write(t, must(x509.MarshalPKCS8PrivateKey(ecKey)))},
		"one file": {both, both},
	} {
		if _, err := certs.LoadIdentity(files[0], files[1]); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	_, err := certs.LoadIdentity(write(t, ec.pem()), write(t, root.keyPEM()))
	wantError(t, err, "is not the key of the first certificate")
	_, err = certs.LoadIdentity(write(t, ec.pem()), write(t, block("ENCRYPTED PRIVATE KEY", []byte{1})))
	wantError(t, err, "passphrase")
}

func FuzzParseCertificates(f *testing.F) {
	root := holder{}.authority("root")
	f.Add(root.pem())
	f.Add(root.cert.Raw)
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := certs.ParseCertificates(data)
		if err != nil {
			return
		}
		again, err := certs.ParseCertificates(certs.EncodeCertificates(got...))
		if err != nil || !slices.EqualFunc(got, again, (*x509.Certificate).Equal) {
			t.Errorf("%d certificates became %d: %v", len(got), len(again), err)
		}
	})
}
