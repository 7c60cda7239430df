package certs_test

import (
	"encoding/asn1"
	"encoding/base64"
	"slices"
	"testing"

	"mcgw.example/mcgw/certs"
)

type contentInfo struct {
	Type    asn1.ObjectIdentifier
	Content []byte `asn1:"explicit,tag:0"`
}

func TestAContainerIsNamedWithItsConversionWhereverAFileIsTaken(t *testing.T) {
	root := holder{}.authority("root")
	pkcs7 := must(asn1.Marshal(contentInfo{asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}, root.cert.Raw}))
	pkcs12 := must(asn1.Marshal(struct {
		Version int
		Safe    contentInfo
	}{3, contentInfo{asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}, root.cert.Raw}}))
	indefinite := func(der []byte) []byte { return slices.Concat([]byte{0x30, 0x80}, der[4:], []byte{0, 0}) }
	certificate, key := write(t, root.pem()), write(t, root.keyPEM())

	for name, test := range map[string]struct {
		data []byte
		want string
	}{
		"PKCS 12":           {pkcs12, "openssl pkcs12 -in FILE"},
		"PKCS 12 in BER":    {indefinite(pkcs12), "openssl pkcs12 -in FILE"},
		"PKCS 12 in base64": {base64.StdEncoding.AppendEncode(nil, pkcs12), "`base64 -di`, then write its certificates"},
		"PKCS 7":            {pkcs7, "openssl pkcs7 -inform DER"},
		"PKCS 7 in BER":     {indefinite(pkcs7), "openssl pkcs7 -inform DER"},
		"PKCS 7 in PEM":     {block("PKCS7", pkcs7), "openssl pkcs7 -inform PEM"},
		"PKCS 7 of Windows": {block("CERTIFICATE", pkcs7), "openssl pkcs7 -inform PEM"},
		"Java key store":    {[]byte("\xfe\xed\xfe\xed\x00\x00\x00\x02"), "keytool -importkeystore"},
	} {
		t.Run(name, func(t *testing.T) {
			file := write(t, test.data)
			_, asCertificate := certs.LoadIdentity(file, key)
			_, asKey := certs.LoadIdentity(certificate, file)
			_, asRoots := certs.LoadTrust(peer, file, "")
			_, asLists := certs.LoadTrust(peer, certificate, file)
			for _, err := range []error{asCertificate, asKey, asRoots, asLists} {
				wantError(t, err, file)
				wantError(t, err, test.want)
			}
		})
	}
}
