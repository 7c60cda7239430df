package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/api/refusal"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/tokens"
	"mcgw.example/mcgw/gateway/config"
)

// adminOptions say which gateway an operator's command talks to, and as whom.
type adminOptions struct {
	url, tokenFile          string
	roots, certificate, key string
	timeout                 time.Duration
	// token is no flag, since other users can read a command line.
	token string
}

// adminFlags adds --config and the flags of adminOptions to cmd and its subcommands.
func adminFlags(cmd *cobra.Command) *adminOptions {
	o := new(adminOptions)
	configFlag(cmd)
	flags := cmd.PersistentFlags()
	flags.StringVar(&o.url, "url", "", "the gateway's admin `URL`, in place of the config's")
	flags.StringVar(&o.tokenFile, "token-file", "", "a `file` with the bearer token (or set MCGW_ADMIN_TOKEN)")
	flags.StringVar(&o.roots, "roots", "", "a PEM `file` of the authorities that may vouch for an https gateway")
	flags.StringVar(&o.certificate, "cert", "", "a client certificate `file`, in place of a token")
	flags.StringVar(&o.key, "key", "", "the `file` with the key of --cert, if that does not hold it")
	flags.DurationVar(&o.timeout, "timeout", 30*time.Second, "how long to wait for each answer")
	return o
}

// adminRun is the body of a command that talks to a gateway.
type adminRun func(cmd *cobra.Command, args []string, client *adminclient.Client) error

// run makes a RunE that hands body a client, and gives its error an exit code.
func (o *adminOptions) run(body adminRun) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		client, err := o.client(cmd)
		if err != nil {
			return err
		}
		defer client.Close()
		return adminError(body(cmd, args, client))
	}
}

// client takes from the config whatever the flags leave open. A config's token
// goes only to the config's own address.
func (o *adminOptions) client(cmd *cobra.Command) (*adminclient.Client, error) {
	options := adminclient.Options{URL: o.url, Token: cmp.Or(o.token, strings.TrimSpace(os.Getenv("MCGW_ADMIN_TOKEN"))), Timeout: o.timeout}
	var err error
	if options.TLS, err = o.tlsConfig(); err != nil {
		return nil, err
	}
	if o.tokenFile != "" {
		if options.Token, err = (config.Token{File: o.tokenFile}).Read(); err != nil {
			return nil, err
		}
	}
	if o.url == "" {
		if err := o.completeFromConfig(cmd, &options); err != nil {
			return nil, err
		}
	}
	client, err := adminclient.New(options)
	if err == nil && options.Token == "" && o.certificate == "" {
		err = errors.New("say who you are with --token-file, MCGW_ADMIN_TOKEN or --cert")
	}
	if err != nil {
		return nil, &exitError{exitUsage, err}
	}
	return client, nil
}

func (o *adminOptions) tlsConfig() (*tls.Config, error) {
	settings := &tls.Config{MinVersion: tls.VersionTLS13}
	if o.roots != "" {
		roots, err := certs.ReadCertificates(o.roots)
		if err != nil {
			return nil, fmt.Errorf("--roots: %w", err)
		}
		settings.RootCAs = x509.NewCertPool()
		for _, root := range roots {
			settings.RootCAs.AddCert(root)
		}
	}
	if o.certificate != "" {
		identity, err := certs.LoadIdentity(o.certificate, cmp.Or(o.key, o.certificate))
		if err != nil {
			return nil, fmt.Errorf("--cert and --key: %w", err)
		}
		settings.Certificates = []tls.Certificate{identity.Certificate()}
	}
	return settings, nil
}

func (o *adminOptions) completeFromConfig(cmd *cobra.Command, options *adminclient.Options) error {
	cfg, err := loadAdminConfig(cmd)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission):
		return err
	case err != nil:
		return fmt.Errorf("%w\nTo reach a running gateway meanwhile, give its admin address and a token, as in: --url %s --token-file %s",
			err, adminURL(config.Default().Admin), filepath.Join(filepath.Dir(configPath(cmd)), tokens.FileOf("operator")))
	}
	if options.URL = adminURL(cfg.Admin); cfg.Admin.TLS && o.roots == "" {
		// The certificate names the system, not the host that is dialled.
		options.TLS.InsecureSkipVerify = true
		if options.TLS.VerifyConnection, err = recogniseGateway(cfg); err != nil {
			return err
		}
	}
	if options.Token == "" && o.certificate == "" {
		options.Token, err = strongestToken(cfg.Admin.Tokens)
	}
	return err
}

// loadAdminConfig is readConfig for a client, which makes do with the admin section of a config that has mistakes.
func loadAdminConfig(cmd *cobra.Command) (config.Config, error) {
	cfg, err := readConfig(cmd)
	if err == nil {
		return cfg, nil
	}
	cfg, adminErr := config.LoadAdmin(configPath(cmd), cmd.Flags())
	if adminErr != nil {
		return cfg, err
	}
	warn(cmd, configPath(cmd)+" has a mistake, so the gateway can neither reload nor start again; `mcgw config check` names it")
	return cfg, nil
}

func adminURL(a config.Admin) string {
	if a.TLS {
		return "https://" + dialAddress(a.Listen)
	}
	return "http://" + dialAddress(a.Listen)
}

// dialAddress returns where a listener on this machine is reached.
func dialAddress(listen string) string {
	host, port, err := net.SplitHostPort(listen)
	if err == nil && (host == "" || net.ParseIP(host).IsUnspecified()) {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return listen
}

// recogniseGateway accepts the config's own certificate, or another for the
// same name under the system's roots, as between a renewal and the reload.
func recogniseGateway(cfg config.Config) (func(tls.ConnectionState) error, error) {
	own, err := certs.ReadCertificates(cfg.Identity.Certificate)
	if err != nil {
		return nil, fmt.Errorf("identity.certificate: %w", err)
	}
	return func(state tls.ConnectionState) error {
		if state.PeerCertificates[0].Equal(own[0]) {
			return nil
		}
		trust, err := gatewayTrust(cfg, cfg.Local.Trust.Roots)
		if err == nil {
			_, err = trust.Verify(state.PeerCertificates, x509.ExtKeyUsageServerAuth, time.Now())
		}
		return err
	}, nil
}

// gatewayTrust recognises the config's gateway by the first name in its certificate.
func gatewayTrust(cfg config.Config, roots string) (*certs.Trust, error) {
	own, err := certs.ReadCertificates(cfg.Identity.Certificate)
	if err != nil {
		return nil, fmt.Errorf("identity.certificate: %w", err)
	}
	names := certs.Names(own[0])
	if len(names) == 0 {
		return nil, fmt.Errorf("%s carries no DNS or URI name", cfg.Identity.Certificate)
	}
	return certs.LoadTrust(names[0], roots, "")
}

// strongestToken returns the token that allows most, of those that the caller can read.
func strongestToken(entries []config.Token) (string, error) {
	weakness := func(t config.Token) int {
		switch {
		case expired(t):
			return 3
		case t.Role != config.RoleOperator:
			return 2
		case t.HidePositions:
			return 1
		}
		return 0
	}
	var failures []error
	for _, entry := range slices.SortedStableFunc(slices.Values(entries), func(a, b config.Token) int { return weakness(a) - weakness(b) }) {
		token, err := entry.Read()
		if err == nil {
			return token, nil
		}
		failures = append(failures, err)
	}
	return "", errors.Join(failures...)
}

// adminError gives the error of an admin call its exit code.
func adminError(err error) error {
	if _, classified := errors.AsType[*exitError](err); err == nil || classified {
		return err
	}
	_, unreachable := errors.AsType[*adminclient.UnreachableError](err)
	switch {
	case unreachable, refusal.Is(err, refusal.Unavailable), errors.Is(err, context.DeadlineExceeded):
		return &exitError{exitUnreachable, err}
	case refusal.Is(err, refusal.UnknownSession):
		return &exitError{exitNotFound, err}
	}
	return err
}
