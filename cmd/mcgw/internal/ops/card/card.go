// Package card owns the public card by which two systems introduce themselves:
// making one from a config, reading another organisation's, and entering it in
// a config file.
package card

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"mcgw.example/mcgw/api/bom"
	"mcgw.example/mcgw/api/mcid"
)

const (
	format = "mcgw-card/1"

	maxBytes   = 4 << 20
	maxEntries = 100
)

// Card is all that a partner needs to reach and recognise a system. It holds
// no secret, and no word on what the system is allowed.
type Card struct {
	Format    string      `json:"format"`
	ID        mcid.System `json:"id"`
	Domains   []string    `json:"domains"`
	Addresses []string    `json:"addresses"`
	// Name is the DNS or URI name in the gateway's certificate.
	Name string `json:"name"`
	// Roots are DER certificates.
	Roots [][]byte `json:"roots"`
	// Revocations is a file of revocation lists.
	Revocations []byte `json:"revocations,omitempty"`
}

// Fingerprint is a digest of all that the card says, short enough to read
// aloud. The card does not hold it: a copy that travels with the card would
// prove nothing, and invite comparing the card with itself.
func (c Card) Fingerprint() string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%+q %+q %+q %+q %+q %x %x",
		c.Format, c.ID, c.Domains, c.Addresses, c.Name, c.Roots, c.Revocations))
	var groups []string
	for group := range slices.Chunk(digest[:20], 2) {
		groups = append(groups, hex.EncodeToString(group))
	}
	return strings.Join(groups, "-")
}

// HasFingerprint compares a fingerprint as someone typed it, in either case
// and with any separators.
func (c Card) HasFingerprint(typed string) bool {
	digits := func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}
	return strings.Map(digits, typed) == strings.Map(digits, c.Fingerprint())
}

// Read reads a card, which comes from another organisation. Whether its names
// fit our config is for [Add] to say.
func Read(r io.Reader) (Card, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return Card{}, err
	}
	if len(data) > maxBytes {
		return Card{}, fmt.Errorf("not a card: it is larger than %d MiB", maxBytes>>20)
	}
	if data, err = bom.Decode(data); err != nil {
		return Card{}, err
	}
	var c Card
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err = decoder.Decode(&c); err == nil && len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0 {
		err = errors.New("more follows its closing brace")
	}
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("it is empty or cut short")
	case c.Format != format && strings.HasPrefix(c.Format, "mcgw-card/"):
		return Card{}, fmt.Errorf("the card's format is %.40q, and this mcgw reads %s; upgrade it", c.Format, format)
	case err == nil && c.Format != format:
		err = fmt.Errorf("its format is not %s", format)
	case err == nil:
		err = c.validate()
	}
	if err != nil {
		return Card{}, fmt.Errorf("not a usable card: %.200s; ask for the unchanged output of `mcgw partners export`",
			err.Error()) // Cut short, since it may quote the card.
	}
	return c, nil
}

func (c Card) validate() error {
	if id, err := mcid.ParseSystem(string(c.ID)); err != nil {
		return err
	} else if id != c.ID {
		return fmt.Errorf("its id %q is not in lower case", c.ID)
	}
	for _, list := range []struct {
		name   string
		length int
	}{{"domains", len(c.Domains)}, {"addresses", len(c.Addresses)}, {"roots", len(c.Roots)}} {
		if list.length == 0 || list.length > maxEntries {
			return fmt.Errorf("it has %d %s, where 1 to %d are allowed", list.length, list.name, maxEntries)
		}
	}
	// These are shown on a terminal for someone to vouch for, so nothing may hide in them.
	for _, text := range slices.Concat(c.Domains, c.Addresses, []string{c.Name}) {
		if text == "" || len(text) > 300 || strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return fmt.Errorf("%+.80q is not a name or an address", text)
		}
	}
	_, err := c.Certificates()
	return err
}

// Certificates returns the roots.
func (c Card) Certificates() ([]*x509.Certificate, error) {
	roots := make([]*x509.Certificate, len(c.Roots))
	for i, der := range c.Roots {
		var err error
		if roots[i], err = x509.ParseCertificate(der); err != nil {
			return nil, fmt.Errorf("root %d cannot be read: %w", i+1, err)
		}
	}
	return roots, nil
}
