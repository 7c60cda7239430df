package gateway

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/internal/telemetry"
	"mcgw.example/mcgw/store"
)

func openJournal(cfg config.Config, troubles *telemetry.Troubles, log *slog.Logger) (*store.Journal, error) {
	etcd := cfg.Storage.Etcd
	if len(etcd.Endpoints) == 0 {
		return store.OpenFile(cfg.Storage.Dir, log)
	}
	tlsConfig, err := etcdTLS(etcd)
	if err != nil {
		return nil, err
	}
	return store.OpenEtcd(store.Etcd{
		Endpoints: etcd.Endpoints, Prefix: etcd.Prefix, Lease: etcd.Lease, IgnoreProxy: etcd.IgnoreProxy,
		Listen: cfg.Federation.Listen, TLS: tlsConfig, RenewTLS: renewEtcdTLS(etcd, tlsConfig),
		Trouble: func(detail string) {
			if detail == "" {
				troubles.Clear(telemetry.Etcd, cfg.System.ID)
			} else {
				troubles.Raise(telemetry.Etcd, cfg.System.ID, detail)
			}
		},
	}, log)
}

// renewEtcdTLS returns a function that reads the files again. While they are unusable it
// returns the last good settings; the reload that they set off is refused, and says why.
func renewEtcdTLS(etcd config.Etcd, good *tls.Config) func() *tls.Config {
	var mu sync.Mutex
	return func() *tls.Config {
		mu.Lock()
		defer mu.Unlock()
		if settings, err := etcdTLS(etcd); err == nil {
			good = settings
		}
		return good
	}
}

// etcdTLS returns nil if the connections to etcd are plain.
func etcdTLS(etcd config.Etcd) (*tls.Config, error) {
	if etcd.Roots == "" && etcd.Certificate == "" {
		return nil, nil
	}
	settings := &tls.Config{MinVersion: tls.VersionTLS12}
	var problems []error
	if etcd.Roots != "" {
		roots, err := certs.ReadCertificates(etcd.Roots)
		if err != nil {
			problems = append(problems, fmt.Errorf("storage.etcd.roots: %w", err))
		}
		settings.RootCAs = x509.NewCertPool()
		for _, root := range roots {
			settings.RootCAs.AddCert(root)
		}
	}
	if etcd.Certificate != "" {
		identity, err := certs.LoadIdentity(etcd.Certificate, etcd.Key)
		if err != nil {
			problems = append(problems, fmt.Errorf("storage.etcd.certificate: %w", err))
		}
		// Unlike Certificates, this presents it whichever authorities etcd asks for.
		settings.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			return new(identity.Certificate()), nil
		}
	}
	return settings, errors.Join(problems...)
}
