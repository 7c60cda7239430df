package config

import (
	"fmt"
	"os"
	"strings"
	"time"

	"mcgw.example/mcgw/api/bom"
)

// Files returns the files that a gateway reads when it loads this config.
func (c Config) Files() (files []string) {
	for _, path := range c.files() {
		if *path != "" && path != &c.Storage.Dir && path != &c.Log.AuditFile && path != &c.Admin.Map.File {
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

// Expiry returns when a valid token stops working, or the zero time if it never does.
func (t Token) Expiry() time.Time {
	at, err := time.Parse(time.RFC3339, t.Expires)
	if err != nil {
		at, _ = time.Parse(time.DateOnly, t.Expires)
	}
	return at
}
