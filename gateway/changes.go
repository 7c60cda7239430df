package gateway

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"mcgw.example/mcgw/gateway/config"
)

// needsRestart names the changes that a reload cannot apply.
func needsRestart(old, cfg *config.Config) error {
	changed := differing(map[string][2]any{
		"system":               {old.System, cfg.System},
		"evaluator":            {old.Evaluator, cfg.Evaluator},
		"storage.dir":          {old.Storage.Dir, cfg.Storage.Dir},
		"storage.etcd":         {old.Storage.Etcd, cfg.Storage.Etcd},
		"history.disabled":     {old.History.Disabled, cfg.History.Disabled},
		"federation.listen":    {old.Federation.Listen, cfg.Federation.Listen},
		"local.listen":         {old.Local.Listen, cfg.Local.Listen},
		"local.rest_listen":    {old.Local.RESTListen, cfg.Local.RESTListen},
		"sip.listen":           {old.SIP.Listen, cfg.SIP.Listen},
		"sip.advertise":        {old.SIP.Advertise, cfg.SIP.Advertise},
		"sip.tls":              {old.SIP.TLS, cfg.SIP.TLS},
		"admin.listen":         {old.Admin.Listen, cfg.Admin.Listen},
		"admin.tls":            {old.Admin.TLS, cfg.Admin.TLS},
		"limits.message_bytes": {old.Limits.MessageBytes, cfg.Limits.MessageBytes},
		"log.format":           {old.Log.Format, cfg.Log.Format},
		"log.audit_file":       {old.Log.AuditFile, cfg.Log.AuditFile},
		"tracing":              {old.Tracing, cfg.Tracing},
	})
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
