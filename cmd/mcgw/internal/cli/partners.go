package cli

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/ops/card"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/pki"
	"mcgw.example/mcgw/gateway/config"
)

func partnersCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "partners",
		Short: "Exchange cards with other systems, and test the links",
		Example: `  mcgw partners export > ours.card
  mcgw partners add theirs.card
  mcgw partners check`,
	}
	cmd.AddCommand(
		partnersListCommand(),
		partnersExportCommand(),
		partnersAddCommand(),
		partnersRemoveCommand(),
		partnersCheckCommand(),
	)
	return cmd
}

func partnersExportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Print this system's card, to send to a partner",
		Long: `Print this system's card: its ID, domains, addresses, certificate name, roots
and revocations. It holds no secret, so send it any way you like. Then read the
fingerprint, printed on standard error, to the partner by phone.`,
		Example: "  mcgw partners export > ours.card\n  mcgw partners export --roots /etc/pki/agency-root.pem > ours.card",
		Args:    cobra.NoArgs,
	}
	configFlag(cmd)
	var as config.Trust
	cmd.Flags().StringVar(&as.Roots, "roots", "",
		"the `file` of authorities behind our certificate (default certs/ca.crt)")
	cmd.Flags().StringVar(&as.Revocations, "revocations", "", "the `file` of their revocation lists")
	cmd.Flags().StringVar(&as.Name, "name", "", "the name to be recognised by (default: the certificate's first)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		cfg, err := readConfig(cmd)
		if err != nil {
			return err
		}
		if folder := pki.Beside(configPath(cmd)); as.Roots == "" {
			as.Roots = folder.Roots()
			if _, err := os.Stat(folder.Revocations()); err == nil && as.Revocations == "" {
				as.Revocations = folder.Revocations()
			}
		}
		c, err := card.Export(cfg, as)
		if err != nil {
			return err
		}
		if host, _, _ := net.SplitHostPort(c.Addresses[0]); host == "localhost" || net.ParseIP(host).IsLoopback() {
			cmd.PrintErrf("note: only this machine can reach %s; "+
				"for others, set federation.listen and federation.advertise\n", c.Addresses[0])
		}
		cmd.PrintErrln("Fingerprint:", c.Fingerprint())
		return writeJSON(cmd.OutOrStdout(), c)
	}
	return cmd
}

func partnersAddCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add CARD",
		Short: "Trust the system on a card",
		Long: `Enter the system on a card in the config, whose comments are kept, and write its
roots to the folder partners. A running gateway takes it up by itself. CARD may
be - for standard input.

Anyone can make a card. Have the partner read you its fingerprint, and give it
with --fingerprint.`,
		Example: `  mcgw partners add theirs.card --fingerprint 3f1c-90ab-...
  mcgw partners add theirs.card --update`,
		Args: cobra.ExactArgs(1),
	}
	configFlag(cmd)
	fingerprint := cmd.Flags().String("fingerprint", "", "refuse the card unless it has this fingerprint")
	update := cmd.Flags().Bool("update", false, "take an existing partner's new roots, revocations and addresses")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if _, err := loadConfig(cmd); err != nil {
			return err
		}
		c, err := readCard(cmd.InOrStdin(), args[0])
		if err != nil {
			return err
		}
		// An empty value, as from an unset variable, must not skip the check.
		checked := cmd.Flags().Changed("fingerprint")
		if checked && !c.HasFingerprint(*fingerprint) {
			return errors.New("the card does not have that fingerprint, and nothing was changed; " +
				"have it read again, and if it still differs the card was altered on its way")
		}
		done, notTaken := "Added", []string(nil)
		if *update {
			done = "Updated"
			notTaken, err = card.Update(configPath(cmd), c)
		} else {
			err = card.Add(configPath(cmd), c)
		}
		if err != nil {
			return err
		}
		warn(cmd, notTaken...)
		return printAddedCard(cmd, done, c, checked)
	}
	return cmd
}

func readCard(stdin io.Reader, file string) (card.Card, error) {
	if file == "-" {
		return card.Read(stdin)
	}
	f, err := os.Open(file)
	if err != nil {
		return card.Card{}, err
	}
	defer f.Close()
	c, err := card.Read(f)
	if err != nil {
		return card.Card{}, fmt.Errorf("%s: %w", file, err)
	}
	return c, nil
}

func printAddedCard(cmd *cobra.Command, done string, c card.Card, checked bool) error {
	roots, err := c.Certificates()
	if err != nil {
		return err
	}
	var out strings.Builder
	fmt.Fprintf(&out, "%s partner %s in %s.\n  domains      %s\n  addresses    %s\n  name         %s\n",
		done, c.ID, configPath(cmd), strings.Join(c.Domains, ", "), strings.Join(c.Addresses, ", "), c.Name)
	for _, root := range roots {
		fmt.Fprintf(&out, "  root         %.100q, valid until %s\n", root.Subject, root.NotAfter.Format(time.DateOnly))
	}
	fmt.Fprintf(&out, "  fingerprint  %s\n", c.Fingerprint())
	if !checked {
		out.WriteString("Have them read you the fingerprint. If it differs, this card is not theirs: run\n" +
			"`mcgw partners remove` at once, or update the entry from their real card.\n")
	}
	fmt.Fprintf(&out, "Review its agreement in the config, then run: mcgw partners check %s\n", c.ID)
	_, err = io.WriteString(cmd.OutOrStdout(), out.String())
	return err
}
