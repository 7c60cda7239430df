// Package bom reads text files as Windows programs save them.
package bom

import (
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns as UTF-8 the text that a byte-order mark announces, without
// the mark. It guesses nothing: data that has no mark is returned as it is.
func Decode(data []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	return text, err
}
