package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
)

func (a *app) newServeCommand() *cobra.Command {
	var configFile string
	var flagged serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a hub",
		Long: `Run a hub until it gets SIGINT or SIGTERM. SIGHUP reloads its config.

With no config it listens on 127.0.0.1:3000 and keeps files in ./stowhub-data.
It takes a Gaia hub's JSON or TOML config and the GAIA_* variables.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			getenv, err := flagged.over(cmd, configFile, a.getenv)
			if err != nil {
				return err
			}
			cfg, warnings, err := a.loadConfig(configFile, getenv)
			if err != nil {
				return err
			}
			if flagged.data != "" && cfg.Driver != "disk" {
				return usagef("--data names a data folder, and the configured driver is %s", cfg.Driver)
			}
			// No log level may hide that a setting leaves the hub open.
			for _, warning := range warnings {
				server.NewLogger(a.out.stderr, slog.LevelWarn, cfg.Log.JSON).Warn(warning)
			}
			return a.serve(cmd.Context(), cfg, getenv, flagged.madeKey)
		},
	}
	addConfigFlag(cmd, &configFile)
	flagged.add(cmd)
	return cmd
}

func (a *app) serve(ctx context.Context, cfg *config.Config, getenv func(string) string, madeKey string) error {
	server.TuneRuntime(ctx, getenv)
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer close(hangups)
	defer signal.Stop(hangups)

	hub, err := server.Open(ctx, cfg, getenv, a.out.stderr)
	if errors.Is(err, disk.ErrGaiaFolder) {
		a.out.failure("", err)
		a.out.hint("Nothing was changed. Copy its files to a new folder, and then name that in diskSettings.storageRootDirectory:")
		a.out.hint(fmt.Sprintf("  %s migrate --from %s --to ./stowhub-data", commandName(os.Args[0]), shellWord(cfg.Disk.StorageRootDirectory)))
		return reportedError{err}
	}
	if err != nil {
		return err
	}
	hub.Version = buildVersion().Version
	go func() {
		for range hangups {
			_, _ = hub.Reload() // it logs its outcome
		}
	}()
	_, _ = io.WriteString(a.out.stdout, banner(cfg, hub, commandName(os.Args[0]))+keyNotice(hub, madeKey))
	return errors.Join(hub.Serve(ctx), hub.Close())
}
