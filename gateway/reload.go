package gateway

import (
	"errors"
	"time"

	"mcgw.example/mcgw/federation"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/access"
	"mcgw.example/mcgw/gateway/internal/adhoc"
	"mcgw.example/mcgw/gateway/internal/criteria"
	"mcgw.example/mcgw/gateway/internal/engine"
)

// loaded is a config with the files that it names.
type loaded struct {
	config config.Config
	keys   *access.Keys
	labels criteria.Labels
	// stamps were taken before the files were read, so no change goes unseen.
	stamps stamps
}

func load(cfg config.Config) (loaded, error) {
	if err := cfg.Validate(); err != nil {
		return loaded{}, err
	}
	cfg = cfg.Resolved()
	before := stampsOf(cfg.Files())
	keys, keysErr := access.LoadKeys(cfg)
	labels, labelsErr := criteria.LoadLabels(cfg.Labels)
	_, etcdErr := etcdTLS(cfg.Storage.Etcd)
	return loaded{cfg, keys, labels, before}, errors.Join(keysErr, labelsErr, etcdErr)
}

func (g *Gateway) settings(l loaded) engine.Settings {
	for _, warning := range l.labels.Warnings() {
		g.logs.main.Warn("a label's area may not be what was meant", "warning", warning)
	}
	settings := engine.Settings{Terms: adhoc.NewTerms(l.config), Labels: l.labels}
	for _, entry := range l.config.Partners {
		partner := federation.Partner{
			ID: entry.ID, Addresses: entry.Addresses,
			HeartbeatInterval: l.config.Federation.HeartbeatInterval, DialOptions: g.tracing.DialOptions(),
			IgnoreProxy: l.config.Federation.IgnoreProxy, Network: &g.listeners.network,
		}
		partner.TLS, partner.Verify = g.guard.PartnerTLS(entry.ID)
		settings.Partners = append(settings.Partners, partner)
	}
	return settings
}

// Reload puts a new config, and the files that it names, in force without
// dropping a session. If it returns an error, nothing has changed. It refuses
// a certificate that peers would refuse where they accept the one in force.
func (g *Gateway) Reload(cfg config.Config) error { return g.reload("call", cfg, nil) }

// reload takes a config, or the error that reading it gave.
func (g *Gateway) reload(trigger string, cfg config.Config, err error) error {
	g.reloading.Lock()
	defer g.reloading.Unlock()
	var l loaded
	if err == nil {
		l, err = load(cfg)
	}
	if err == nil {
		err = checkReloadable(&g.inForce.config, &l.config)
	}
	if err == nil {
		err = checkSuccessor(g.inForce.keys.Identity(), l.keys.Identity(), time.Now())
	}
	if g.reloadErr.Store(&err); err != nil {
		g.logs.main.Error("reload refused; the last good config stays in force", "trigger", trigger, "error", err)
		return err
	}
	g.logs.setLevel(l.config.Log.Level)
	g.guard.SetKeys(l.keys)
	g.engine.Reload(g.settings(l))
	g.logs.audit.Info("reloaded", "trigger", trigger, "changes", changes(&g.inForce, &l))
	g.inForce = l
	return nil
}
