package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"mcgw.example/mcgw/certs"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/rig"
	"mcgw.example/mcgw/cmd/mcgw/internal/lab/scenario"
	"mcgw.example/mcgw/gateway/config"
	"mcgw.example/mcgw/gateway/sim"
)

type simOptions struct {
	addresses                     []string
	domain, name                  string
	certificate, key, roots, file string
	steps                         []string
	stdin, exit                   bool
}

func simCommand() *cobra.Command {
	var o simOptions
	cmd := &cobra.Command{
		Use:   "sim",
		Short: "Run a simulated MC server against a gateway",
		Long: `Attaches to a gateway as its system's MC server, in place of any other, answers
for its users and prints what it is asked. Anybody who is not in --users accepts.

The config names the gateway, and server.crt, server.key and ca.crt are looked for
beside its roots, where mcgw init puts them. Without a config, give --address,
--name, --domain, --cert, --key and --roots.

Users and steps are written as in a scenario; see docs/scenarios.md.`,
		Example: `  mcgw sim --config mcgw.yaml
  echo 'ann: {rights: all}' > users.yaml
  mcgw sim --users users.yaml --step 'start: {by: ann, invite: ["sip:bob@b.example"]}'
  mcgw sim --users users.yaml --stdin`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	configFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&o.file, "users", "", "a YAML or JSON `file` of users")
	flags.StringArrayVar(&o.steps, "step", nil, "a `step` to play once attached; may be repeated")
	flags.BoolVar(&o.stdin, "stdin", false, "then play a step from each line of standard input")
	flags.BoolVar(&o.exit, "exit", false, "exit after the last step")
	flags.StringSliceVar(&o.addresses, "address", nil, "`host:port` of each gateway process's local listener")
	flags.StringVar(&o.name, "name", "", "the `name` in the gateway's certificate")
	flags.StringVar(&o.domain, "domain", "", "the `host` of the users' IDs")
	flags.StringVar(&o.certificate, "cert", "", "the server's certificate `file`")
	flags.StringVar(&o.key, "key", "", "the server's key `file`")
	flags.StringVar(&o.roots, "roots", "", "a `file` of the authorities that may vouch for the gateway")
	return cmd
}

func (o *simOptions) run(cmd *cobra.Command) error {
	cfg, err := o.serverConfig(cmd)
	if err != nil {
		return err
	}
	var users []byte
	if o.file != "" {
		if users, err = os.ReadFile(o.file); err != nil {
			return err
		}
	}
	console, err := scenario.NewConsole(o.domain, users, cmd.OutOrStdout())
	if err != nil {
		return fmt.Errorf("%s: %w", o.file, err)
	}
	cfg.Users, cfg.Observe = console.Users(), console.Observe
	cfg.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	server, err := sim.New(cfg)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	tasks, ctx := errgroup.WithContext(ctx)
	tasks.Go(func() error { return server.Run(ctx) })
	tasks.Go(func() error {
		defer stop()
		err := o.play(ctx, cmd, console, server)
		if cmd.Context().Err() != nil {
			return nil
		}
		return adminError(err)
	})
	return tasks.Wait()
}

// serverConfig takes from the gateway's config whatever the flags leave open.
func (o *simOptions) serverConfig(cmd *cobra.Command) (cfg sim.Config, err error) {
	if len(o.addresses) > 0 && o.name != "" && !cmd.Flags().Changed("config") {
		if o.domain == "" || o.certificate == "" || o.roots == "" {
			return cfg, &exitError{exitUsage, errors.New("without a config, --domain, --cert and --roots are needed too")}
		}
	} else {
		var gateway config.Config
		if gateway, err = loadConfig(cmd); err != nil {
			return cfg, err
		}
		if cfg, err = rig.ServerConfig(gateway); err != nil {
			return cfg, err
		}
		if err := o.completeFrom(gateway); err != nil {
			return cfg, err
		}
	}
	cfg.Addresses = o.addresses
	if cfg.Identity, err = certs.LoadIdentity(o.certificate, cmp.Or(o.key, o.certificate)); err != nil {
		return cfg, fmt.Errorf("the server's identity (name it with --cert and --key): %w", err)
	}
	cfg.Trust, err = certs.LoadTrust(o.name, o.roots, "")
	return cfg, err
}

func (o *simOptions) completeFrom(gateway config.Config) error {
	if len(o.addresses) == 0 {
		o.addresses = []string{dialAddress(gateway.Local.Listen)}
	}
	if dir := filepath.Dir(gateway.Local.Trust.Roots); o.certificate == "" {
		o.certificate, o.key = filepath.Join(dir, "server.crt"), filepath.Join(dir, "server.key")
	}
	o.domain, o.roots = cmp.Or(o.domain, gateway.System.Domains[0]), cmp.Or(o.roots, gateway.Local.Trust.Roots)
	if o.name == "" {
		trust, err := gatewayTrust(gateway, o.roots)
		if err != nil {
			return err
		}
		o.name = trust.Name()
	}
	return nil
}

// play plays the steps, and then keeps the users' positions from growing old. A
// bad line of input is reported and passed over, so that a typo ends no session.
func (o *simOptions) play(ctx context.Context, cmd *cobra.Command, console *scenario.Console, server *sim.Server) error {
	for _, step := range o.steps {
		if err := console.Play(ctx, server, step); err != nil {
			return err
		}
	}
	var lines <-chan string
	if o.stdin {
		lines = readLines(ctx, cmd.InOrStdin())
	}
	failed, refresh := 0, time.Tick(time.Minute)
	for lines != nil || !o.exit {
		var err error
		select {
		case <-ctx.Done():
			return nil
		case <-refresh:
			err = console.ReportPositions(ctx, server)
		case line, open := <-lines:
			if !open {
				lines = nil
			} else if err = console.Play(ctx, server, line); err != nil {
				failed++
			}
		}
		if err != nil && ctx.Err() == nil {
			cmd.PrintErrln("mcgw:", scenario.Printable(err.Error()))
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of the steps failed", failed)
	}
	return nil
}

// readLines reads in a goroutine that nobody waits for, since a read of a
// terminal cannot be interrupted. It ends with the process.
func readLines(ctx context.Context, in io.Reader) <-chan string {
	lines := make(chan string)
	go func() {
		defer close(lines)
		for reader := bufio.NewReader(in); ; {
			line, err := reader.ReadString('\n')
			select {
			case lines <- line:
			case <-ctx.Done():
				return
			}
			if err != nil {
				return
			}
		}
	}()
	return lines
}
