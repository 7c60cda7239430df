package gateway_test

import (
	"context"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway"
	"mcgw.example/mcgw/gateway/config"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAChangeDuringStartUpIsNotMissed(t *testing.T) {
	const token = "a token that is quite new"
	for name, change := range map[string]func(cfg config.Config, path string) error{
		"to a file that the config names": func(cfg config.Config, _ string) error {
			return os.WriteFile(cfg.Admin.Tokens[0].File, []byte(token), 0o600)
		},
		"to the config": func(cfg config.Config, path string) error {
			cfg.Admin.Tokens = []config.Token{{Name: "new", Role: config.RoleViewer, File: path + ".token"}}
			must(t, os.WriteFile(path+".token", []byte(token), 0o600))
			return cfg.Save(path)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := writeLoneSystem(t)
			read := func() (config.Config, error) { return config.Load(path, nil) }
			cfg, err := read()
			must(t, err)
			g, err := gateway.New(cfg, slog.New(slog.DiscardHandler))
			must(t, err)
			must(t, change(cfg, path))

			ctx, stop := context.WithTimeout(t.Context(), 30*time.Second)
			var running sync.WaitGroup
			defer running.Wait()
			defer stop()
			running.Go(func() { g.Follow(ctx, path, read, nil) })
			running.Go(func() {
				if err := g.Run(ctx); err != nil {
					t.Error(err)
				}
			})
			url := "http://" + g.Addresses().Admin + "/v1/status"
			request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
			must(t, err)
			request.Header.Set("Authorization", "Bearer "+token)
			for range time.Tick(50 * time.Millisecond) {
				response, err := http.DefaultClient.Do(request)
				must(t, err)
				if response.Body.Close(); response.StatusCode == http.StatusOK {
					return
				}
			}
		})
	}
}

// writeLoneSystem writes the files of a system without partners, and returns its config's.
func writeLoneSystem(t *testing.T) string {
	dir := t.TempDir()
	file := func(name string) string { return filepath.Join(dir, name) }
	authority, err := certs.NewAuthority("a")
	must(t, err)
	must(t, authority.Save(file("ca.crt"), file("ca.key")))
	must(t, authority.Issue(certs.Request{Names: []string{"gateway.a.example"}}, file("own.crt"), file("own.key")))
	must(t, os.WriteFile(file("token"), []byte("the token from before"), 0o600))

	cfg := config.Default()
	cfg.System = config.System{ID: "a", Domains: []string{"a.example"}}
	cfg.Identity = config.Identity{Certificate: "own.crt", Key: "own.key"}
	cfg.Local.Trust = config.Trust{Name: "server.a.example", Roots: "ca.crt"}
	cfg.Admin.Tokens = []config.Token{{Name: "viewer", Role: config.RoleViewer, File: "token"}}
	cfg.Federation.Listen, cfg.Local.Listen, cfg.Admin.Listen = "127.0.0.1:0", "127.0.0.1:0", "127.0.0.1:0"
	must(t, cfg.Save(file("mcgw.yaml")))
	return file("mcgw.yaml")
}
