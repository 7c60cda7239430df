package gateway

import (
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"mcgw.example/mcgw/gateway/config"
)

// restartDigests returns a digest of each setting that a reload cannot apply.
func restartDigests(cfg *config.Config) map[string]string {
	digests := map[string]string{}
	for key, value := range map[string]any{
		"system":               cfg.System,
		"evaluator":            cfg.Evaluator,
		"storage.dir":          cfg.Storage.Dir,
		"storage.etcd":         cfg.Storage.Etcd,
		"history.disabled":     cfg.History.Disabled,
		"federation.listen":    cfg.Federation.Listen,
		"local.listen":         cfg.Local.Listen,
		"local.rest_listen":    cfg.Local.RESTListen,
		"sip.listen":           cfg.SIP.Listen,
		"sip.advertise":        cfg.SIP.Advertise,
		"sip.tls":              cfg.SIP.TLS,
		"admin.listen":         cfg.Admin.Listen,
		"admin.tls":            cfg.Admin.TLS,
		"limits.message_bytes": cfg.Limits.MessageBytes,
		"log.format":           cfg.Log.Format,
		"log.audit_file":       cfg.Log.AuditFile,
		"tracing":              cfg.Tracing,
	} {
		digests[key] = fmt.Sprintf("%.8x", sha256.Sum256(fmt.Appendf(nil, "%+v", value)))
	}
	return digests
}

// NeedsRestart names the settings in which a config differs from a running gateway's, and
// which a reload cannot apply. running is the restart digests of that gateway's status.
func NeedsRestart(running map[string]string, cfg config.Config) (keys []string) {
	for key, digest := range restartDigests(new(cfg.Resolved())) {
		if running[key] != digest {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// checkReloadable refuses the changes that a reload cannot apply.
func checkReloadable(old, cfg *config.Config) error {
	changed := NeedsRestart(restartDigests(old), *cfg)
	if len(changed) == 0 {
		return nil
	}
	return fmt.Errorf("%s: this takes a restart; restart the gateway, or undo the change and reload",
		strings.Join(changed, ", "))
}

// changes says for the audit log what a reload has changed: names, never values.
func changes(before, after *loaded) []string {
	old, cfg := &before.config, &after.config
	sections := map[string][2]any{
		"identity":         {old.Identity, cfg.Identity},
		"storage":          {old.Storage, cfg.Storage},
		"history":          {old.History, cfg.History},
		"federation":       {old.Federation, cfg.Federation},
		"local":            {old.Local, cfg.Local},
		"sip":              {old.SIP, cfg.SIP},
		"admin.map":        {old.Admin.Map, cfg.Admin.Map},
		"policy":           {old.Policy, cfg.Policy},
		"limits":           {old.Limits, cfg.Limits},
		"log":              {old.Log, cfg.Log},
		"shutdown_timeout": {old.ShutdownTimeout, cfg.ShutdownTimeout},
	}
	for file, stamp := range after.stamps {
		if was, known := before.stamps[file]; known {
			sections["file "+file] = [2]any{was, stamp}
		}
	}
	var all []string
	for _, name := range differing(sections) {
		all = append(all, name+" changed")
	}
	return slices.Concat(all,
		changedEntries("partner", old.Partners, cfg.Partners, func(p config.Partner) string { return string(p.ID) }),
		changedEntries("label", old.Labels, cfg.Labels, func(l config.Label) string { return l.Name }),
		changedEntries("token", old.Admin.Tokens, cfg.Admin.Tokens, func(t config.Token) string { return t.Name }),
		changedEntries("admin client", old.Admin.Clients, cfg.Admin.Clients,
			func(c config.Client) string { return c.Trust.Name }))
}

func changedEntries[E any](kind string, old, now []E, name func(E) string) (changed []string) {
	pairs := map[string][2]any{}
	for _, entry := range old {
		pairs[name(entry)] = [2]any{entry, nil}
	}
	for _, entry := range now {
		pairs[name(entry)] = [2]any{pairs[name(entry)][0], entry}
	}
	for _, name := range differing(pairs) {
		verb := "changed"
		if pairs[name][0] == nil {
			verb = "added"
		} else if pairs[name][1] == nil {
			verb = "removed"
		}
		changed = append(changed, kind+" "+name+" "+verb)
	}
	return changed
}

// differing returns the names of the pairs that are not equal, sorted.
func differing(pairs map[string][2]any) (names []string) {
	for name, pair := range pairs {
		if !reflect.DeepEqual(pair[0], pair[1]) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}
