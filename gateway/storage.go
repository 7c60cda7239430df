package gateway

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/store"
)

func openJournal(cfg config.Config, log *slog.Logger) (*store.Journal, error) {
	etcd := cfg.Storage.Etcd
	if len(etcd.Endpoints) == 0 {
		return store.OpenFile(cfg.Storage.Dir, log)
	}
	tlsConfig, err := etcdTLS(etcd)
	if err != nil {
		return nil, err
	}
	return store.OpenEtcd(store.Etcd{
		Endpoints: etcd.Endpoints, Prefix: etcd.Prefix, Lease: etcd.Lease, TLS: tlsConfig,
	}, log)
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
		// Read at each handshake, so that a renewed certificate needs no restart.
		settings.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			identity, err := certs.LoadIdentity(etcd.Certificate, etcd.Key)
			if err != nil {
				return nil, err
			}
			return new(identity.Certificate()), nil
		}
		if _, err := settings.GetClientCertificate(nil); err != nil {
			problems = append(problems, fmt.Errorf("storage.etcd.certificate: %w", err))
		}
	}
	return settings, errors.Join(problems...)
}
