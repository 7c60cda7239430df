package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/cmd/mcgw/internal/lab/scenario"
	"mcgw.example/mcgw/gateway/config"
)

func scenarioCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "scenario",
		Short:   "Rehearse procedures and policies on real gateways",
		Example: "  mcgw scenario run testdata/scenarios/*.yaml",
	}
	cmd.AddCommand(scenarioRunCommand())
	return cmd
}

func scenarioRunCommand() *cobra.Command {
	var options scenario.Options
	cmd := &cobra.Command{
		Use:   "run FILE...",
		Short: "Play scenario files and check their expectations",
		Long: `Starts a gateway and a simulated MC server for each system in a file, plays its
steps and checks its expectations. Files are YAML or JSON; docs/scenarios.md
describes them. The exit code is 0 only if every expectation holds.

A file with no expectation gets a warning, and so does a refusal that no
expectation looks at.`,
		Example: `  mcgw scenario run testdata/scenarios/*.yaml
  mcgw scenario run --evaluator server --dir out flood.yaml`,
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, files []string) error {
			if e := options.Evaluator; e != "" && e != config.EvaluatorGateway && e != config.EvaluatorServer {
				return &exitError{exitUsage, fmt.Errorf("--evaluator is gateway or server, not %q", e)}
			}
			failed, out := 0, cmd.OutOrStdout()
			for _, file := range files {
				var warnings []string
				options.Warn = func(warning string) { warnings = append(warnings, warning) }
				switch name, err := runScenario(cmd.Context(), file, options); {
				case cmd.Context().Err() != nil:
					return errors.New("interrupted")
				case errors.Is(err, scenario.ErrSkipped):
					fmt.Fprintf(out, "skip  %s: %v\n", file, err)
				case err != nil:
					failed++
					fmt.Fprintf(out, "FAIL  %s%s\n      %s\n", file, name, strings.ReplaceAll(err.Error(), "\n", "\n      "))
				default:
					fmt.Fprintf(out, "ok    %s%s\n", file, name)
				}
				for _, warning := range warnings {
					fmt.Fprintf(out, "      warning: %s\n", warning)
				}
			}
			if failed > 0 {
				return fmt.Errorf("%d of %d scenarios failed", failed, len(files))
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.StringVar((*string)(&options.Evaluator), "evaluator", "",
		"`gateway|server`, for every system, whatever the files say")
	flags.StringVar(&options.Dir, "dir", "", "keep each run's configs, journals and logs in a new folder under this `folder`")
	flags.BoolVar(&options.Strict, "strict", false, "fail a file that gets a warning")
	flags.DurationVar(&options.Timeout, "timeout", 20*time.Second, "how long the systems may take to settle after a step")
	return cmd
}

// runScenario runs one file. It returns the scenario's name, ready to follow the file's.
func runScenario(ctx context.Context, file string, options scenario.Options) (name string, err error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	s, err := scenario.Parse(data)
	if err != nil {
		return "", err
	}
	if s.Name != "" {
		name = ": " + scenario.Printable(strings.TrimSpace(s.Name))
	}
	keep := options.Dir != ""
	if keep {
		if err := os.MkdirAll(options.Dir, 0o755); err != nil {
			return name, err
		}
	}
	if options.Dir, err = os.MkdirTemp(options.Dir, filepath.Base(file)+"-"); err != nil {
		return name, err
	}
	if !keep {
		defer os.RemoveAll(options.Dir)
	}
	return name, s.Run(ctx, options)
}
