package config

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Files returns the files that a gateway with this config reads.
func (c Config) Files() (files []string) {
	for _, path := range c.files() {
		if *path != "" && path != &c.Storage.Dir && path != &c.Log.AuditFile {
			files = append(files, *path)
		}
	}
	return files
}

// Read returns the token that the file holds.
func (t Token) Read() (string, error) {
	data, err := os.ReadFile(t.File)
	if err == nil {
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}
	if err != nil {
		return "", fmt.Errorf("cannot read the token: %w", err)
	}
	token := strings.TrimSpace(string(data))
	if token == "" {
		return "", fmt.Errorf("the token file %s is empty", t.File)
	}
	return token, nil
}
