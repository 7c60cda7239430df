package cli

import (
	"errors"
	"strings"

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
		status, err := c.client.GetStatus(c.ctx, &adminv1.GetStatusRequest{})
		if err != nil {
			return err
		}
		if !*force && rollback(status) == "" {
			return errors.New("this gateway shows no sign of a rollback, and nothing was changed; give --force if you know of one")
		}
		response, err := c.client.Recover(c.ctx, &adminv1.RecoverRequest{})
		if err != nil {
			return err
		}
		return c.print(`The gateway goes on from its journal, and its partners and its MC server will resync.
Check "mcgw sessions list", as after a restore.
`, response)
	})
	return cmd
}

// rollback returns what a gateway says of a rollback from which it has not recovered, if anything.
func rollback(status *adminv1.Status) string {
	for _, trouble := range status.GetTroubles() {
		if trouble.GetKind() == "rolled_back" && strings.Contains(trouble.GetDetail(), "mcgw recover") {
			return trouble.GetDetail()
		}
	}
	return ""
}
