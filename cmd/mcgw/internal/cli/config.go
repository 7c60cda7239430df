package cli

import (
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/api/bom"
	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/adminclient"
	"mcgw.example/mcgw/gateway"
	"mcgw.example/mcgw/gateway/config"
)

func configCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "config", Short: "Work with a gateway's config", Example: "  mcgw config check"}
	cmd.AddCommand(configCheckCommand(adminFlags(cmd)))
	return cmd
}

func configCheckCommand(admin *adminOptions) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Report every problem in the config and the files that it names",
		Long: `Read the config as mcgw serve would, with any MCGW_ variables, and load every
file that it names. Nothing is started or changed.

It also fails if the gateway's certificate has expired, is not yet valid, or is not
good for both server and client authentication.

With --running it asks the running gateway too, and exits with 5 if only a restart
can put the config in force. Run it with that gateway's MCGW_ variables.`,
		Example: "  mcgw config check --config /etc/mcgw/mcgw.yaml\n  mcgw config check --running",
		Args:    cobra.NoArgs,
	}
	running := cmd.Flags().Bool("running", false, "also say whether the running gateway needs a restart for it")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := readConfig(cmd)
		if err != nil {
			return err
		}
		if err := gateway.Check(cfg); err != nil {
			return err
		}
		warn(cmd, slices.Concat(expiryWarnings(cfg, time.Now()), bundleWarnings(cfg), tokenWarnings(cfg), labelWarnings(cfg))...)
		if err := gateway.CheckMap(cmd.Context(), cfg); err != nil {
			warn(cmd, err.Error()+"; the console will have no base map")
		}
		if _, err := fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: system %s, partners: %d, labels: %d\n",
			configPath(cmd), cfg.System.ID, len(cfg.Partners), len(cfg.Labels)); err != nil || !*running {
			return err
		}
		return admin.run(func(cmd *cobra.Command, _ []string, client *adminclient.Client) error {
			return compareWithRunning(cmd, client, cfg)
		})(cmd, args)
	}
	return cmd
}

func compareWithRunning(cmd *cobra.Command, client *adminclient.Client, cfg config.Config) error {
	status, err := client.GetStatus(cmd.Context(), &adminv1.GetStatusRequest{})
	if _, unreachable := errors.AsType[*adminclient.UnreachableError](err); unreachable {
		return fmt.Errorf("%w; if you have changed admin.listen or admin.tls, that takes a restart", err)
	} else if err != nil {
		return err
	}
	if len(status.GetRestartDigests()) == 0 {
		return fmt.Errorf("the running gateway, version %.40q, is too old to say whether it needs a restart", status.GetVersion())
	}
	if keys := gateway.NeedsRestart(status.GetRestartDigests(), cfg); len(keys) > 0 {
		return &exitError{exitPartly, fmt.Errorf("the running gateway needs a restart for %s, and takes up no other change until then",
			strings.Join(keys, ", "))}
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), "The running gateway needs no restart for it.")
	return err
}

type keyedTrust struct {
	key string
	config.Trust
}

func configuredTrusts(cfg config.Config) []keyedTrust {
	trusts := []keyedTrust{{"local.trust", cfg.Local.Trust}}
	for i, client := range cfg.Admin.Clients {
		trusts = append(trusts, keyedTrust{fmt.Sprintf("admin.clients[%d].trust", i), client.Trust})
	}
	for i, partner := range cfg.Partners {
		trusts = append(trusts, keyedTrust{fmt.Sprintf("partners[%d].trust", i), partner.Trust})
	}
	return trusts
}

// expiryWarnings names what passes the check, but is out of date or soon will be.
func expiryWarnings(cfg config.Config, now time.Time) []string {
	soon := now.AddDate(0, 0, 30)
	var warnings []string
	warn := func(key, what string, end time.Time, advice string) {
		warnings = append(warnings, fmt.Sprintf("%s: %s %s; %s", key, what, end.Format(time.DateOnly), advice))
	}
	if id, err := certs.LoadIdentity(cfg.Identity.Certificate, cfg.Identity.Key); err == nil && id.NotAfter().Before(soon) {
		warn("identity.certificate", "not valid after", id.NotAfter(), "renew it, or every link will fail")
	}
	for i, token := range cfg.Admin.Tokens {
		if token.Expires != "" && token.Expiry().Before(soon) {
			warn(fmt.Sprintf("admin.tokens[%d]", i), fmt.Sprintf("the token of %q is not valid after", token.Name), token.Expiry(),
				"revoke it, and add another if it is still needed")
		}
	}
	if revokedAtHome(cfg, now) {
		warnings = append(warnings, "identity.certificate: it is revoked in local.trust.revocations; issue another")
	}
	for _, t := range configuredTrusts(cfg) {
		trust, err := certs.LoadTrust(t.Name, t.Roots, t.Revocations)
		if err != nil {
			continue // That is an error, and reported as one.
		}
		last := slices.MaxFunc(trust.Roots(), func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) })
		if last.NotAfter.Before(soon) {
			warn(t.key+".roots", "no root is valid after", last.NotAfter, "get the next one")
		}
		if due := trust.NextUpdate(); !due.IsZero() && due.Before(now) {
			warn(t.key+".revocations", "a list was due to be replaced on", due, "it still applies, but fetch the next one")
		}
	}
	return warnings
}

// tokenWarnings names the tokens that load, but that nobody could type or send.
func tokenWarnings(cfg config.Config) (warnings []string) {
	for i, token := range cfg.Admin.Tokens {
		if secret, _ := token.Read(); strings.ContainsFunc(secret, func(r rune) bool { return !unicode.IsPrint(r) }) {
			warnings = append(warnings, fmt.Sprintf("admin.tokens[%d].file: %s has a second line or an invisible character, "+
				"which counts as part of the token; leave only the token in it", i, token.File))
		}
	}
	return warnings
}

var pkcs7Block = regexp.MustCompile(`-----BEGIN (PKCS ?#?7|CMS)`)

// bundleWarnings names the files that load, but with a PKCS #7 block passed
// over. That is no error, as a gateway that has run with such a file must still start.
func bundleWarnings(cfg config.Config) (warnings []string) {
	check := func(key, file string) {
		data, _ := os.ReadFile(file) // Failing that, it is not given, or an error has been reported.
		if text, _ := bom.Decode(data); pkcs7Block.Match(text) {
			warnings = append(warnings, fmt.Sprintf("%s: the PKCS #7 block in %s is not read; put in its place "+
				"what `openssl pkcs7 -in FILE -print_certs` prints", key, file))
		}
	}
	check("identity.certificate", cfg.Identity.Certificate)
	for _, t := range configuredTrusts(cfg) {
		check(t.key+".roots", t.Roots)
		check(t.key+".revocations", t.Revocations)
	}
	return warnings
}

// revokedAtHome reports whether the list that the gateway itself goes by, which
// `mcgw certs revoke` writes, names its own certificate.
func revokedAtHome(cfg config.Config, now time.Time) bool {
	id, err := certs.LoadIdentity(cfg.Identity.Certificate, cfg.Identity.Key)
	if err != nil {
		return false
	}
	return slices.ContainsFunc(certs.Names(id.Chain()[0]), func(name string) bool {
		trust, err := certs.LoadTrust(name, cfg.Local.Trust.Roots, cfg.Local.Trust.Revocations)
		if err == nil {
			_, err = trust.Verify(id.Chain(), x509.ExtKeyUsageServerAuth, now)
		}
		return errors.Is(err, certs.ErrRevoked)
	})
}
