package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/linkcheck"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/pki"
	"mcgw.example/mcgw/gateway/config"
)

func certsRotateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rotate",
		Short: "Replace the root in three steps, without breaking a link",
		Example: `  mcgw certs rotate start     then send every partner a new card
  mcgw certs rotate switch    once they have all taken it
  mcgw certs rotate finish    then send the cards again`,
	}
	cmd.AddCommand(
		rotationStep("start", "Make a new root, and trust it beside the old one", startRotation),
		certsSwitchCommand(),
		rotationStep("finish", "Stop trusting the old root, and delete its key", finishRotation),
	)
	return cmd
}

// rotationStep makes a command of a step, which returns what to tell the operator.
func rotationStep(name, short string, step func(pki.Folder, config.Config) (string, error)) *cobra.Command {
	return &cobra.Command{
		Use:     name,
		Short:   short,
		Example: "  mcgw certs rotate " + name,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := loadConfig(cmd)
			if err != nil {
				return err
			}
			outcome, err := step(pki.Beside(configPath(cmd)), cfg)
			if err != nil {
				return err
			}
			_, err = fmt.Fprint(cmd.OutOrStdout(), outcome)
			return err
		},
	}
}

func startRotation(folder pki.Folder, cfg config.Config) (string, error) {
	name := fmt.Sprintf("%s root %s", cfg.System.ID, time.Now().UTC().Format(time.RFC3339))
	return fmt.Sprintf(`%[1]s now holds the old root and a new one. Next:
  1. Send every partner the output of "mcgw partners export", for "mcgw partners add --update".
  2. Give %[1]s to your MC server, and to admins who use TLS.
  3. When all of them have it, run "mcgw certs rotate switch".
`, folder.Roots()), folder.StartRotation(name)
}

func certsSwitchCommand() *cobra.Command {
	var cmd *cobra.Command
	var force bool
	cmd = rotationStep("switch", "Renew the certificates under the new root", func(folder pki.Folder, cfg config.Config) (string, error) {
		if !force {
			if err := checkNewRoot(cmd, folder, cfg); err != nil {
				return "", err
			}
		}
		return switchRoot(folder)
	})
	cmd.Long = `Renew the certificates under the new root. First each partner is called with such
a certificate, and nothing changes unless every one of them accepts it.`
	cmd.Flags().BoolVar(&force, "force", false, "switch without asking the partners, which cuts off those that lack the new root")
	return cmd
}

// checkNewRoot calls each partner as the gateway would after the switch.
func checkNewRoot(cmd *cobra.Command, folder pki.Folder, cfg config.Config) error {
	dir, err := os.MkdirTemp("", "mcgw-rotate")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if cfg.Identity.Certificate, err = folder.Rehearse(cfg.Identity.Certificate, dir); err != nil || cfg.Identity.Certificate == "" {
		return err
	}
	failed := slices.DeleteFunc(linkcheck.Check(cmd.Context(), cfg, cfg.Partners, linkTimeout), func(r linkcheck.Report) bool {
		return r.Spare || r.Failed() == "" || r.Failed() == linkcheck.Agreement
	})
	if len(failed) == 0 {
		return nil
	}
	return errors.Join(printLinkReports(cmd.ErrOrStderr(), failed),
		fmt.Errorf("%s has not shown that it trusts the new root, and nothing was changed; --force switches all the same", failed[0].Partner))
}

func switchRoot(folder pki.Folder) (string, error) {
	renewed, err := folder.Switch()
	var outcome strings.Builder
	for _, file := range renewed {
		fmt.Fprintf(&outcome, "Renewed %s.\n", file)
	}
	return outcome.String() + `The new root now issues, and both are trusted. Next:
  1. Give the renewed certificates to whoever holds a copy. Their keys are unchanged.
  2. Run "mcgw partners check", then "mcgw certs rotate finish".
`, err
}

func finishRotation(folder pki.Folder, cfg config.Config) (string, error) {
	return `The old root is gone from ` + folder.Roots() + `. Partners still trust it until
you send them the output of "mcgw partners export" again.
`, folder.FinishRotation(cfg.Identity.Certificate)
}
