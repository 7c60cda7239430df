package cli

import (
	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/demo"
)

func demoCommand() *cobra.Command {
	var options demo.Options
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch two systems share a call across a flooded border",
		Long: `Starts two gateways and two simulated MC servers on free loopback ports, plays
a flood story, prints each message with its clause, and checks the outcome.`,
		Example: `  mcgw demo
  mcgw demo --hold --dir demo    keep it running, with a console and demo/demo.json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return demo.Run(cmd.Context(), cmd.OutOrStdout(), options)
		},
	}
	cmd.Flags().BoolVar(&options.Hold, "hold", false, "keep running, with live sessions and moving users")
	cmd.Flags().StringVar(&options.Dir, "dir", "", "keep the systems' files in this `folder`, listed in its demo.json")
	return cmd
}
