package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show how a running gateway and its links are doing",
		Long: `Show a running gateway's state, its MC server, its history, its budget of memory,
its partners, and any trouble.

The exit code is 0 if this process serves, 1 if it does not, as on a standby, and
3 if it cannot be reached. With --strict it is 5 if the MC server is not attached,
a partner is down, the gateway's certificate is unfit, the last reload failed, or
there is any trouble.`,
		Example: "  mcgw status\n  mcgw status --strict --output json",
		Args:    cobra.NoArgs,
	}
	desk := deskFlags(cmd)
	strict := cmd.Flags().Bool("strict", false, "exit with 5 unless every link is up, the config is applied and there is no trouble")
	cmd.RunE = desk.run(func(c call, _ []string) error {
		status, err := c.client.GetStatus(c.ctx, &adminv1.GetStatusRequest{})
		if err != nil {
			return err
		}
		if err := c.print(report.Status(status), status); err != nil {
			return err
		}
		switch {
		case !status.GetReady():
			return fmt.Errorf("this process does not serve: its state is %s", status.GetState())
		case !*strict:
			return nil
		}
		faults := report.BrokenLinks(status)
		if status.GetCertificateError() != "" {
			faults = append(faults, "its certificate is unfit")
		}
		if status.GetReloadError() != "" {
			faults = append(faults, "the last reload failed")
		}
		for _, trouble := range status.GetTroubles() {
			faults = append(faults, "there is trouble: "+report.Trouble(trouble))
		}
		return partly("the gateway serves", faults)
	})
	return cmd
}
