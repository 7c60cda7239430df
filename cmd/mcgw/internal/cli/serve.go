package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"mcgw.example/mcgw/gateway"
	"mcgw.example/mcgw/gateway/config"
)

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the gateway",
		Long: `Run the gateway until it is interrupted. It reloads on SIGHUP, and when the
config or a file that it names changes.

Flags override MCGW_ variables, and those override the config file.`,
		Example: `  mcgw serve --config /etc/mcgw/mcgw.yaml
  mcgw serve --admin.listen 127.0.0.1:8080 --log.level debug`,
		Args: cobra.NoArgs,
		RunE: serve,
	}
	configFlag(cmd)
	for key, usage := range map[string]string{
		"federation.listen": "the `address` for other gateways",
		"local.listen":      "the `address` for the MC server",
		"local.rest_listen": "the `address` for the MC server over REST",
		"admin.listen":      "the `address` for the admin API and the console",
		"storage.dir":       "the `folder` of the journal",
		"log.level":         "the `level` from which to log: debug, info, warn or error",
		"log.format":        "the log's `format`: text or json",
	} {
		cmd.Flags().String(key, "", usage)
	}
	return cmd
}

func serve(cmd *cobra.Command, _ []string) (err error) {
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)

	cfg, err := loadConfig(cmd)
	if err != nil {
		return err
	}
	everything := &slog.HandlerOptions{Level: slog.LevelDebug} // The gateway applies the config's level.
	log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), everything))
	if cfg.Log.Format == "json" {
		log = slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), everything))
	}
	slog.SetDefault(log) // What libraries log, such as a failed export of traces, keeps to the format.
	paceCollector()
	// A trial run as root must not leave files that keep the service from starting.
	giveBack := keepOwner(cfg.Storage.Dir)
	defer func() { err = errors.Join(err, giveBack()) }()
	if err := createAsOwner(cfg.Log.AuditFile); err != nil {
		return fmt.Errorf("log.audit_file: %w", err)
	}
	g, err := gateway.New(cfg, log)
	if err != nil {
		return err
	}
	at := g.Addresses()
	log.Info("listening", "system", cfg.System.ID, "version", gateway.Version(),
		"federation", at.Federation, "local", at.Local, "local_rest", at.LocalREST, "admin", at.Admin)

	ctx, stop := context.WithCancel(cmd.Context())
	var following sync.WaitGroup
	defer following.Wait()
	defer stop()
	following.Go(func() {
		g.Follow(ctx, configPath(cmd), func() (config.Config, error) { return loadConfig(cmd) }, hangup)
	})
	return g.Run(ctx)
}
