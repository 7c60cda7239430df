package certs

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"regexp"
)

// The starts of the containers in which authorities and key stores hand out
// certificates, in hex. They are matched and not parsed, since Windows and
// Java write BER, which package asn1 refuses.
const (
	sequence  = `30([0-7].|80|81.{2}|82.{4}|83.{6}|84.{8})`
	pkcs7Type = `06092a864886f70d0107`
)

var (
	pkcs12Start   = regexp.MustCompile(`^` + sequence + `020103` + sequence + pkcs7Type) // RFC 7292 4
	pkcs7Start    = regexp.MustCompile(`^` + sequence + pkcs7Type + `02`)                // RFC 2315 7
	keyStoreStart = regexp.MustCompile(`^(feedfeed|cececece)`)
)

// refuseContainer returns an error that says how to convert data, if that is a
// container. As PKCS #12 has a password and PKCS #7 no order, neither is read.
func refuseContainer(data []byte) error {
	if name, advice := container(data, "DER"); name != "" {
		return fmt.Errorf("this is %s; %s", name, advice)
	}
	// Secret stores and web pages give the same as bare base64.
	data, _ = base64.StdEncoding.AppendDecode(nil, bytes.TrimSpace(data)) // The start is enough.
	if name, advice := container(data, "DER"); name != "" {
		return fmt.Errorf("this is %s in base64; decode it with `base64 -di`, then %s", name, advice)
	}
	return nil
}

// refuseContainerBlock goes by content, since Windows labels PKCS #7 as a certificate.
func refuseContainerBlock(block *pem.Block) error {
	if pkcs7Start.MatchString(startOf(block.Bytes)) {
		name, advice := container(block.Bytes, "PEM")
		return fmt.Errorf("this is %s; %s", name, advice)
	}
	return nil
}

func container(data []byte, form string) (name, advice string) {
	switch start := startOf(data); {
	case pkcs12Start.MatchString(start):
		return "PKCS #12 (.p12, .pfx)",
			"write its certificates with `openssl pkcs12 -in FILE -nokeys -out certificates.pem`, and its key with " +
				"`openssl pkcs12 -in FILE -nocerts -nodes -out key.pem`; an old file needs -legacy as well"
	case pkcs7Start.MatchString(start):
		return "PKCS #7 (.p7b, .p7c), which holds no key",
			"write its certificates and lists with `openssl pkcs7 -inform " + form + " -in FILE -print_certs -out certificates.pem`"
	case keyStoreStart.MatchString(start):
		return "a Java key store",
			"make PKCS #12 of it with `keytool -importkeystore -srckeystore FILE -destkeystore store.p12`, " +
				"and PEM of that with `openssl pkcs12 -in store.p12 -nodes -out store.pem`"
	}
	return "", ""
}

func startOf(data []byte) string { return fmt.Sprintf("%.32x", data) }
