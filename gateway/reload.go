package gateway

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"time"

	"mcgw.example/mcgw/federation"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/engine"
)

// watchInterval is how often [Gateway.Follow] looks at the files.
const watchInterval = 500 * time.Millisecond

// loaded is a config with the files that it names.
type loaded struct {
	config config.Config
	keys   *access.Keys
	labels criteria.Labels
}

func load(cfg config.Config) (loaded, error) {
	if err := cfg.Validate(); err != nil {
		return loaded{}, err
	}
	cfg = cfg.Resolved()
	keys, keysErr := access.LoadKeys(cfg)
	labels, labelsErr := criteria.LoadLabels(cfg.Labels)
	_, etcdErr := etcdTLS(cfg.Storage.Etcd)
	return loaded{cfg, keys, labels}, errors.Join(keysErr, labelsErr, etcdErr)
}

func (g *Gateway) settings(l loaded) engine.Settings {
	for _, warning := range l.labels.Warnings() {
		g.logs.main.Warn("a label's area is odd", "warning", warning)
	}
	settings := engine.Settings{Terms: adhoc.NewTerms(l.config), Labels: l.labels}
	for _, entry := range l.config.Partners {
		partner := federation.Partner{
			ID: entry.ID, Addresses: entry.Addresses,
			HeartbeatInterval: l.config.Federation.HeartbeatInterval, DialOptions: g.tracing.DialOptions(),
		}
		partner.TLS, partner.Verify = g.guard.PartnerTLS(entry.ID)
		settings.Partners = append(settings.Partners, partner)
	}
	return settings
}

// Reload puts a new config, and the files that it names, in force without
// dropping a session. If it returns an error, nothing has changed.
func (g *Gateway) Reload(cfg config.Config) error { return g.reload(cfg, nil) }

func (g *Gateway) reload(cfg config.Config, err error) error {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	var l loaded
	if err == nil {
		l, err = load(cfg)
	}
	if err == nil {
		err = needsRestart(g.config(), &l.config)
	}
	if g.reloadErr.Store(&err); err != nil {
		g.logs.main.Error("reload refused; the last good config stays in force", "error", err)
		return err
	}
	g.logs.setLevel(l.config.Log.Level)
	g.guard.SetKeys(l.keys)
	g.engine.Reload(g.settings(l))
	g.logs.audit.Info("reloaded", "partners", len(l.config.Partners), "labels", len(l.config.Labels), "tokens", len(l.config.Admin.Tokens))
	return nil
}

// needsRestart names the changes that a reload cannot apply.
func needsRestart(old, cfg *config.Config) error {
	var changed []string
	for key, same := range map[string]bool{
		"system":               reflect.DeepEqual(old.System, cfg.System),
		"evaluator":            old.Evaluator == cfg.Evaluator,
		"storage.dir":          old.Storage.Dir == cfg.Storage.Dir,
		"storage.etcd":         reflect.DeepEqual(old.Storage.Etcd, cfg.Storage.Etcd),
		"federation.listen":    old.Federation.Listen == cfg.Federation.Listen,
		"local.listen":         old.Local.Listen == cfg.Local.Listen,
		"local.rest_listen":    old.Local.RESTListen == cfg.Local.RESTListen,
		"admin.listen":         old.Admin.Listen == cfg.Admin.Listen,
		"admin.tls":            old.Admin.TLS == cfg.Admin.TLS,
		"limits.message_bytes": old.Limits.MessageBytes == cfg.Limits.MessageBytes,
		"log.format":           old.Log.Format == cfg.Log.Format,
		"log.audit_file":       old.Log.AuditFile == cfg.Log.AuditFile,
		"tracing":              old.Tracing == cfg.Tracing,
	} {
		if !same {
			changed = append(changed, key)
		}
	}
	if len(changed) == 0 {
		return nil
	}
	slices.Sort(changed)
	return fmt.Errorf("%s: this takes a restart; restart the gateway, or undo the change and reload", strings.Join(changed, ", "))
}

// Follow reloads when the config file at path, or a file that it names, has
// changed, and whenever hangup receives, until ctx ends. The function read
// loads the config.
func (g *Gateway) Follow(ctx context.Context, path string, read func() (config.Config, error), hangup <-chan os.Signal) {
	files := append(g.config().Files(), path)
	applied := stamps(files)
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	for seen := applied; ; {
		select {
		case <-ctx.Done():
			return
		case <-hangup:
		case <-ticker.C:
			// Wait for two looks to agree, so that a key and its certificate come together.
			before := seen
			if seen = stamps(files); maps.Equal(seen, applied) || !maps.Equal(seen, before) {
				continue
			}
		}
		configStamp := stamps([]string{path})
		cfg, err := read()
		if err == nil {
			files = append(cfg.Files(), path)
		}
		applied = stamps(files)
		applied[path] = configStamp[path]
		_ = g.reload(cfg, err) // It is logged, and shown in the status.
	}
}

// stamps returns the content hash of each file. Times and sizes would miss a
// swapped symbolic link or a copy that keeps them.
func stamps(files []string) map[string][sha256.Size]byte {
	sums := map[string][sha256.Size]byte{}
	for _, file := range files {
		content, _ := os.ReadFile(file) // A file that cannot be read counts as empty, and fails the reload.
		sums[file] = sha256.Sum256(content)
	}
	return sums
}
