package cli

import (
	"os"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/demo"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/failover"
)

func demoCommand() *cobra.Command {
	var options demo.Options
	var ha bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch two systems share a call across a flooded border",
		Long: `Starts two gateways and two simulated MC servers on free loopback ports, plays
a flood story, prints each message with its clause, and checks the outcome.

With --ha it kills a leader on etcd during a call instead. That builds etcd from
mcgw's source tree, unless ETCD_BINARY names one.`,
		Example: `  mcgw demo
  mcgw demo --hold --dir demo    keep it running, with a console and demo/demo.json
  mcgw demo --sip                the same story between two SIP servers
  mcgw demo --ha                 watch a standby take over`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !ha {
				return demo.Run(cmd.Context(), cmd.OutOrStdout(), options)
			}
			self, err := os.Executable()
			if err != nil {
				return err
			}
			return failover.Run(cmd.Context(), cmd.OutOrStdout(), self)
		},
	}
	cmd.Flags().BoolVar(&options.Hold, "hold", false, "keep running, with live sessions and moving users")
	cmd.Flags().StringVar(&options.Dir, "dir", "", "keep the systems' files in this `folder`, listed in its demo.json")
	cmd.Flags().BoolVar(&ha, "ha", false, "show a failover between two gateway processes on etcd")
	cmd.Flags().BoolVar(&options.SIP, "sip", false, "have both MC servers speak SIP")
	cmd.MarkFlagsMutuallyExclusive("ha", "hold", "sip")
	cmd.MarkFlagsMutuallyExclusive("ha", "dir")
	return cmd
}
