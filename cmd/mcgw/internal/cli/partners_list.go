package cli

import (
	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
	"mcgw.example/mcgw/cmd/mcgw/internal/ops/report"
)

func partnersListCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "list",
		Short: "Show a running gateway's partners and the state of each link",
		Long: `Show each partner of a running gateway. A link is in sync once the partner has
confirmed everything. OWED counts the sessions with something still to deliver.

The second table has the connections that each partner has open to this gateway, and
how much of its budget of memory it uses.`,
		Example: "  mcgw partners list\n  mcgw partners list --output json",
		Args:    cobra.NoArgs,
	}
	cmd.RunE = deskFlags(cmd).run(func(c call, _ []string) error {
		list, err := c.client.ListPartners(c.ctx, &adminv1.ListPartnersRequest{})
		if err != nil {
			return err
		}
		return c.print(report.Partners(list.GetPartners()), list)
	})
	return cmd
}
