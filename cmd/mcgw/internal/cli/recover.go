package cli

import (
	"github.com/spf13/cobra"

	adminv1 "mcgw.example/mcgw/api/mcgw/admin/v1"
)

func recoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover",
		Short: "Have a gateway go on from a journal that was rolled back",
		Long: `Declare the running gateway's journal to be the one to go on from, after etcd, a
disk or a virtual machine was put back to an earlier state. The gateway then does
as after a restore: its partners and its MC server resync with it.

A gateway does this by itself when it has proof of the rollback. Run this when
"mcgw status" asks for it, once you are sure that no other gateway of this system
is running on another journal. It needs an operator's token, and on etcd the leader.`,
		Args: cobra.NoArgs,
	}
	desk := deskFlags(cmd)
	force := cmd.Flags().Bool("force", false, "recover although the gateway shows no sign of a rollback")
	cmd.RunE = desk.run(func(c call, _ []string) error {
		response, err := c.client.Recover(c.ctx, &adminv1.RecoverRequest{Force: *force})
		if err != nil {
			return err
		}
		return c.print(`The gateway goes on from its journal, and its partners and its MC server will resync.
Check "mcgw sessions list", as after a restore.
`, response)
	})
	return cmd
}
