package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/linkcheck"
	"mcgw.example/mcgw/gateway/config"
)

// linkTimeout is how long a check waits for partners.
const linkTimeout = 10 * time.Second

func partnersCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [ID]",
		Short: "Test the link to each partner, and say which step fails",
		Long: `Dial each of a partner's addresses as the gateway would, and report five steps:

  name         its host name resolves
  connection   something accepts a connection there
  certificate  we recognise it as the partner
  identity     it recognises us, and both agree who is who
  agreement    the two configs fit together

Each address of a name is tried and shown, and the name passes if one of them does.
A proxy in HTTPS_PROXY is used and shown, unless federation.ignore_proxy is set, so
run this with the gateway's environment.

This tests one direction, so the partner should run it too. The exit code is 3
if a name or connection fails, and 1 if a later step does. It is 1 too if the
gateway is running and says that partners refuse it because its journal was rolled back.`,
		Example: "  mcgw partners check\n  mcgw partners check rhine-rescue --output json",
		Args:    cobra.MaximumNArgs(1),
	}
	configFlag(cmd)
	format := outputFlag(cmd)
	timeout := cmd.Flags().Duration("timeout", linkTimeout, "how long to wait for a partner")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := readConfig(cmd)
		if err != nil {
			return err
		}
		partners, err := namedPartners(cfg, args)
		if err != nil {
			return &exitError{exitNotFound, err}
		}
		reports := linkcheck.Check(cmd.Context(), cfg, partners, *timeout)
		if *format == outputJSON {
			err = writeJSON(cmd.OutOrStdout(), map[string][]linkcheck.Report{"links": reports})
		} else {
			err = printLinkReports(cmd.OutOrStdout(), reports)
		}
		if err != nil {
			return err
		}
		return cmp.Or(firstLinkFailure(reports), refusedJournal(cmd, *timeout))
	}
	return cmd
}

// refusedJournal asks the running gateway about the one fault that no probe can show,
// as only that gateway has an epoch. One that cannot be asked has nothing to add.
func refusedJournal(cmd *cobra.Command, timeout time.Duration) error {
	client, err := (&adminOptions{timeout: timeout}).client(cmd)
	if err != nil {
		return nil // The check needs no token.
	}
	defer client.Close()
	status, _ := client.GetStatus(cmd.Context(), &adminv1.GetStatusRequest{})
	for _, trouble := range status.GetTroubles() {
		if trouble.GetKind() == "rolled_back" && strings.Contains(trouble.GetDetail(), "mcgw recover") {
			return printableError{errors.New(trouble.GetDetail())}
		}
	}
	return nil
}

func namedPartners(cfg config.Config, ids []string) ([]config.Partner, error) {
	if len(cfg.Partners) == 0 {
		return nil, errors.New("the config has no partners; add one with `mcgw partners add CARD`")
	}
	if len(ids) == 0 {
		return cfg.Partners, nil
	}
	var known []string
	for _, partner := range cfg.Partners {
		known = append(known, string(partner.ID))
	}
	i := slices.Index(known, strings.ToLower(ids[0]))
	if i < 0 {
		return nil, fmt.Errorf("there is no partner %q; the config has %s", ids[0], strings.Join(known, ", "))
	}
	return cfg.Partners[i : i+1], nil
}

func printLinkReports(w io.Writer, reports []linkcheck.Report) error {
	var out strings.Builder
	for _, report := range reports {
		fmt.Fprintf(&out, "%s at %s", report.Partner, report.Address)
		if report.IP != "" {
			fmt.Fprintf(&out, " (%s)", report.IP)
		}
		if report.Proxy != "" {
			fmt.Fprintf(&out, ", through the proxy %s", report.Proxy)
		}
		out.WriteString("\n")
		for _, f := range report.Findings {
			if f.OK {
				fmt.Fprintf(&out, "  ok      %-12s %s\n", f.Step, f.Detail)
			} else {
				fmt.Fprintf(&out, "  FAILED  %-12s %s\n  What to do: %s.\n", f.Step, f.Detail, f.Advice)
			}
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func firstLinkFailure(reports []linkcheck.Report) error {
	for _, report := range reports {
		step := report.Failed()
		if step == "" || report.Spare {
			continue
		}
		err := fmt.Errorf("the link to %s fails at the %s step", report.Partner, step)
		if step == linkcheck.Name || step == linkcheck.Connection {
			return &exitError{exitUnreachable, err}
		}
		return err
	}
	return nil
}
