package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/bench"
)

func benchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Measure gateways on this machine, and compare the results with the targets",
		Long: `Run real gateway processes, with mutual TLS and a synced journal, under seeded
workloads. Each is compared with a baseline from the same run. It takes about
15 minutes, and wants the machine to itself.

A wrong membership fails the run. A missed target does not.

Results:
  ` + strings.Join(bench.Names(), "\n  "),
		Example: `  mcgw bench
  mcgw bench --only positions,change_p99 --profile profiles
  mcgw bench --scale 0.1 --output json`,
		Args: cobra.NoArgs,
	}
	var options bench.Options
	flags, format := cmd.Flags(), outputFlag(cmd)
	flags.StringSliceVar(&options.Only, "only", nil, "measure only the results with these `names`")
	flags.Float64Var(&options.Scale, "scale", 1, "multiply populations and durations by this `factor`")
	flags.Uint64Var(&options.Seed, "seed", 1, "generate the workloads from this `number`")
	flags.StringVar(&options.Dir, "dir", os.TempDir(), "put the journals under this `folder`, on the disk to be measured")
	flags.StringVar(&options.ProfileDir, "profile", "", "write CPU and heap profiles to this `folder`")
	etcd := flags.String("etcd-binary", "", "the etcd `program`; in a checkout, the pinned one is built")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("only",
		cobra.FixedCompletions(bench.Names(), cobra.ShellCompDirectiveNoFileComp)))

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if err := errors.Join(options.Validate(), useEtcd(*etcd)); err != nil {
			return &exitError{exitUsage, err}
		}
		if options.Binary, err = os.Executable(); err != nil {
			return err
		}
		options.Progress = cmd.ErrOrStderr()
		if options.Scale != 1 || options.ProfileDir != "" {
			fmt.Fprintln(options.Progress, "The targets are meant for a run at scale 1 without profiles.")
		}
		results, err := bench.Run(cmd.Context(), options)
		if *format == outputJSON {
			return errors.Join(err, writeJSON(cmd.OutOrStdout(), map[string][]bench.Result{"results": results}))
		}
		return errors.Join(err, bench.WriteTable(cmd.OutOrStdout(), results))
	}
	cmd.AddCommand(benchGatewayCommand(), benchSinkCommand())
	return cmd
}

// useEtcd names the program, if one is given, where package etcdtest looks for it.
func useEtcd(program string) error {
	if program == "" {
		return nil
	}
	if _, err := exec.LookPath(program); err != nil {
		return fmt.Errorf("--etcd-binary does not name a program: %w", err)
	}
	return os.Setenv("ETCD_BINARY", program)
}

func benchGatewayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "gateway",
		Short:   "Serve, and tell the benchmark about this process on standard input and output",
		Example: "  mcgw bench gateway --config mcgw.yaml",
		Hidden:  true,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			cmd.SetContext(ctx)
			// A read of standard input cannot be interrupted, so this ends with the
			// process. It also ends the process when the benchmark dies.
			go func() {
				defer stop()
				if err := bench.AnswerProbes(cmd.InOrStdin(), cmd.OutOrStdout()); err != nil {
					cmd.PrintErrln("mcgw:", err)
				}
			}()
			return serve(cmd, args)
		},
	}
	configFlag(cmd)
	return cmd
}

func benchSinkCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "sink DIR",
		Short:   "Discard positions, as the benchmark's baseline",
		Example: "  mcgw bench sink a",
		Hidden:  true,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return bench.ServeSink(args[0], cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
}
