package config

import (
	"fmt"
	"os"
	"strings"

	"mcgw.example/mcgw/api/bom"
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
		data, err = bom.Decode(data)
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
