// Package cli is the command line: one file for each command, which parses
// flags, calls the package that does the work, and prints the result.
package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/gateway/config"
)

// Root returns the command line, not yet run.
func Root() *cobra.Command {
	root := &cobra.Command{
		Use:   "mcgw",
		Short: "A gateway through which mission-critical systems share ad hoc groups",
		Long: `mcgw keeps the right people in an ad hoc group that spans mission-critical
systems, as they move and as links fail.

Exit codes:
  0  done
  1  failed or refused
  2  the command line is wrong
  3  unavailable: a gateway cannot be reached, or its history cannot be read
  4  not found
  5  done in part: the output says what is missing
  6  sessions explain: the user is not in`,
		Example: `  mcgw demo     watch two systems share a call
  mcgw init     write a config, certificates and tokens
  mcgw serve    run the gateway`,
		Version:       buildVersion().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(
		initCommand(),
		serveCommand(),
		configCommand(),
		certsCommand(),
		partnersCommand(),
		tokensCommand(),
		statusCommand(),
		sessionsCommand(),
		usersCommand(),
		backupCommand(),
		restoreCommand(),
		recoverCommand(),
		areaCommand(),
		demoCommand(),
		scenarioCommand(),
		simCommand(),
		benchCommand(),
		versionCommand(),
	)
	return root
}

// Main runs the command line and returns the exit code. The first interrupt
// cancels the command's context, and a second ends the process.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)

	root := Root()
	root.InitDefaultCompletionCmd()
	classifyErrors(root)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	code := exitUsage
	if exit, ok := errors.AsType[*exitError](err); ok {
		code = exit.code
	}
	root.PrintErrln("mcgw:", err)
	if code == exitUsage {
		root.PrintErrf("Run '%s --help' for usage.\n", cmd.CommandPath())
	}
	return code
}

// The exit codes, which scripts rely on.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitUnreachable = 3
	exitNotFound    = 4
	exitPartly      = 5
	exitNotIn       = 6
)

// exitError gives an error an exit code other than exitFailed.
type exitError struct {
	code int
	err  error
}

func (e *exitError) Error() string { return e.err.Error() }
func (e *exitError) Unwrap() error { return e.err }

// classifyErrors gives an exit code to whatever a command returns, so that an
// error without one is cobra's own, about the command line.
func classifyErrors(cmd *cobra.Command) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			err := run(cmd, args)
			if _, classified := errors.AsType[*exitError](err); err == nil || classified {
				return err
			}
			return &exitError{exitFailed, err}
		}
	} else if cmd.HasParent() && cmd.HasSubCommands() {
		// Left alone, cobra answers a misspelt subcommand with help and success.
		cmd.Args = cobra.NoArgs
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, sub := range cmd.Commands() {
		classifyErrors(sub)
	}
}

const defaultConfigFile = "mcgw.yaml"

// configFlag adds --config to cmd and its subcommands.
func configFlag(cmd *cobra.Command) {
	cmd.PersistentFlags().StringP("config", "c", cmp.Or(os.Getenv("MCGW_CONFIG"), defaultConfigFile),
		"the gateway's config `file` (or set MCGW_CONFIG)")
	cobra.CheckErr(cmd.MarkPersistentFlagFilename("config", "yaml", "yml"))
}

// configPath returns the value of --config.
func configPath(cmd *cobra.Command) string { return cmd.Flag("config").Value.String() }

// loadConfig loads the file that --config names, under the environment and any
// of cmd's flags that are named as key paths.
func loadConfig(cmd *cobra.Command) (config.Config, error) {
	cfg, err := config.Load(configPath(cmd), cmd.Flags())
	switch {
	case errors.Is(err, fs.ErrPermission):
		err = fmt.Errorf("%w; run this as the config's owner, or with sudo", err)
	case !errors.Is(err, fs.ErrNotExist):
	case onlyInstalled(cmd):
		err = errOnlyInstalled()
	default:
		err = noConfigError("there is no config at " + configPath(cmd) + "; name one with --config, or write one with `mcgw init`")
	}
	return cfg, err
}

type noConfigError string

func (e noConfigError) Error() string { return string(e) }
func (noConfigError) Unwrap() error   { return fs.ErrNotExist }

// installedConfig is where the Debian package has the config. A test moves it.
var installedConfig = "/etc/mcgw/mcgw.yaml"

// onlyInstalled reports whether no config is named or in the present folder, but one is installed.
func onlyInstalled(cmd *cobra.Command) bool {
	absent := func(file string) bool {
		_, err := os.Stat(file)
		return errors.Is(err, fs.ErrNotExist)
	}
	return !cmd.Flag("config").Changed && os.Getenv("MCGW_CONFIG") == "" && absent(defaultConfigFile) && !absent(installedConfig)
}

func errOnlyInstalled() error {
	return noConfigError("there is no config in this folder; to act on the installed gateway, give --config " + installedConfig)
}

// readConfig is loadConfig for a command that changes no file, and so may fall back on the installed
// config. One that does might otherwise change a real gateway for being run in the wrong folder.
func readConfig(cmd *cobra.Command) (config.Config, error) {
	if onlyInstalled(cmd) {
		if err := cmd.Flag("config").Value.Set(installedConfig); err != nil {
			return config.Config{}, err
		}
	}
	return loadConfig(cmd)
}

// outputFormat is the value of --output.
type outputFormat string

const (
	outputTable outputFormat = "table"
	outputJSON  outputFormat = "json"
)

// outputFlag adds --output to cmd and its subcommands.
func outputFlag(cmd *cobra.Command) *outputFormat {
	format := new(outputTable)
	cmd.PersistentFlags().VarP(format, "output", "o", "table for people, json for scripts")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("output",
		cobra.FixedCompletions([]string{string(outputTable), string(outputJSON)}, cobra.ShellCompDirectiveNoFileComp)))
	return format
}

func (f *outputFormat) String() string { return string(*f) }
func (f *outputFormat) Type() string   { return "table|json" }

func (f *outputFormat) Set(value string) error {
	if format := outputFormat(value); format != outputTable && format != outputJSON {
		return errors.New("use table or json")
	}
	*f = outputFormat(value)
	return nil
}

// writeJSON prints a plain Go value for --output json.
func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}
