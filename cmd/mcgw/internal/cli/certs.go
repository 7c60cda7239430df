package cli

import (
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/pki"
)

func certsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "certs",
		Short: "Issue, renew, revoke and inspect certificates",
		Long: `Work with the authority that mcgw init made, in the folder certs beside the
config. A running gateway takes up the changed files by itself.`,
		Example: "  mcgw certs inspect\n  mcgw certs renew",
	}
	configFlag(cmd)
	cmd.AddCommand(
		certsIssueCommand(), certsRenewCommand(), certsRevokeCommand(), certsInspectCommand(), certsRotateCommand(),
	)
	return cmd
}

// authorityFolder returns the folder beside the config, which itself need not be there.
func authorityFolder(cmd *cobra.Command) (pki.Folder, error) {
	folder := pki.Beside(configPath(cmd))
	if _, err := os.Stat(folder.Roots()); err != nil && onlyInstalled(cmd) {
		return "", errOnlyInstalled()
	}
	return folder, nil
}

// lifetimeFlag adds --days, and returns a function that reads it.
func lifetimeFlag(cmd *cobra.Command) func() (time.Duration, error) {
	days := cmd.Flags().Int("days", 365, "how long the certificate is valid")
	return func() (time.Duration, error) {
		if *days < 1 || *days > 3650 {
			return 0, &exitError{exitUsage, errors.New("--days must be from 1 to 3650")}
		}
		return time.Duration(*days) * 24 * time.Hour, nil
	}
}

func certsIssueCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "issue FILENAME --name NAME...",
		Short:   "Issue a certificate and key, as certs/FILENAME.crt and .key",
		Example: "  mcgw certs issue console --name console.a.example --days 90",
		Args:    cobra.ExactArgs(1),
	}
	names := cmd.Flags().StringArray("name", nil, "a DNS name, URI or IP address that it carries; may be repeated")
	lifetimeOf := lifetimeFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		lifetime, err := lifetimeOf()
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(*names, func(name string) bool { return net.ParseIP(name) == nil }) {
			return &exitError{exitUsage,
				errors.New("give --name a DNS name or URI, by which gateways will know the holder")}
		}
		folder, err := authorityFolder(cmd)
		if err != nil {
			return err
		}
		if err := folder.Issue(args[0], certs.Request{Names: *names, Lifetime: lifetime}); err != nil {
			return err
		}
		certFile, keyFile := folder.Pair(args[0])
		return printValidity(cmd, "Issued "+certFile+" and "+keyFile, certFile)
	}
	return cmd
}

func certsRenewCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "renew [CERTIFICATE...]",
		Short: "Renew certificates, by default the gateway's own",
		Long: `Replace certificates with ones for the same names and keys. Partners need do
nothing. For a new key, issue another certificate and then revoke the old one.`,
		Example: "  mcgw certs renew\n  mcgw certs renew certs/server.crt --days 90",
	}
	lifetimeOf := lifetimeFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		lifetime, err := lifetimeOf()
		if err != nil {
			return err
		}
		if len(files) == 0 {
			cfg, err := loadConfig(cmd)
			if err != nil {
				return err
			}
			files = []string{cfg.Identity.Certificate}
		}
		folder, err := authorityFolder(cmd)
		if err != nil {
			return err
		}
		for _, file := range files {
			if err := folder.Renew(file, lifetime); err != nil {
				return err
			}
			if err := printValidity(cmd, "Renewed "+file, file); err != nil {
				return err
			}
		}
		return nil
	}
	return cmd
}

func printValidity(cmd *cobra.Command, done, certFile string) error {
	chain, err := certs.ReadCertificates(certFile)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s, valid until %s.\n", done, chain[0].NotAfter.Format(time.DateOnly))
	return err
}

func certsRevokeCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "revoke CERTIFICATE",
		Short:   "Revoke a certificate and its key for good",
		Example: "  mcgw certs revoke certs/console.crt",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			folder, err := authorityFolder(cmd)
			if err != nil {
				return err
			}
			if err := folder.Revoke(args[0]); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), `Revoked %s. It is refused wherever trust.revocations names %s.
If it was the gateway's, issue another and send every partner a new card.
`, args[0], folder.Revocations())
			return err
		},
	}
}
