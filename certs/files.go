package certs

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"mcgw.example/mcgw/api/bom"
	"mcgw.example/mcgw/api/owner"
)

const (
	certificateBlock = "CERTIFICATE"
	listBlock        = "X509 CRL"
	keyBlock         = "PRIVATE KEY"

	publicMode fs.FileMode = 0o644
	secretMode fs.FileMode = 0o600
)

// ReadCertificates returns every certificate in a PEM or DER file, in order.
func ReadCertificates(file string) ([]*x509.Certificate, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	certificates, err := ParseCertificates(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return certificates, nil
}

// ParseCertificates returns every certificate in PEM or DER data, in order.
// It is an error if there is none, or if any is damaged.
func ParseCertificates(data []byte) ([]*x509.Certificate, error) {
	blocks, err := decode(data, certificateBlock)
	if err != nil {
		return nil, err
	}
	certificates := make([]*x509.Certificate, len(blocks))
	for i, block := range blocks {
		if certificates[i], err = x509.ParseCertificate(block.Bytes); err != nil {
			return nil, fmt.Errorf("certificate %d cannot be read: %w", i+1, err)
		}
	}
	return certificates, nil
}

// EncodeCertificates returns the certificates as PEM.
func EncodeCertificates(certificates ...*x509.Certificate) []byte {
	var data []byte
	for _, c := range certificates {
		data = append(data, encode(certificateBlock, c.Raw)...)
	}
	return data
}

func encode(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

// padding is what mail and editors add around lines, and pem.Decode minds.
var padding = regexp.MustCompile(`(?m)^[ \t]+|[ \t]+$`)

// decode returns the PEM blocks whose type ends in kind, or DER data as one block.
func decode(data []byte, kind string) ([]*pem.Block, error) {
	const begin, derSequence = "-----BEGIN ", 0x30

	text, err := bom.Decode(data)
	if err != nil {
		return nil, err
	}
	begun := bytes.Count(text, []byte(begin))
	if err := refuseContainer(data); err != nil {
		return nil, err
	}
	if begun == 0 && len(data) > 0 && data[0] == derSequence {
		return []*pem.Block{{Type: kind, Bytes: data}}, nil
	}
	// Joining files leaves byte-order marks inside, and blocks that share a line.
	lines := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", begin, "\n"+begin).Replace(string(text))
	rest := padding.ReplaceAll([]byte(lines), nil)

	var blocks []*pem.Block
	missing := fmt.Errorf("holds no %s in PEM or DER form", kind)
	for n := range begun {
		var block *pem.Block
		// pem.Decode passes over a damaged block, which would drop a root unnoticed.
		if block, rest = pem.Decode(rest); block == nil {
			return nil, fmt.Errorf("only %d of %d PEM blocks can be read: the text is damaged or cut short", n, begun)
		}
		switch wanted, refusal := strings.HasSuffix(block.Type, kind), refuseContainerBlock(block); {
		case refusal != nil && wanted:
			return nil, refusal
		case refusal != nil:
			missing = refusal
		case wanted:
			blocks = append(blocks, block)
		}
	}
	if len(blocks) == 0 {
		return nil, missing
	}
	return blocks, nil
}

// replace writes a file in one step, so that a reload never reads half of it.
func replace(file string, data []byte, mode fs.FileMode) error {
	if err := owner.MkdirAll(filepath.Dir(file), 0o750); err != nil {
		return err
	}
	if mode == secretMode {
		// The new file inherits the mode of the one it replaces.
		if err := os.Chmod(file, mode); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return owner.WriteFile(file, data, mode)
}
