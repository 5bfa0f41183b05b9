package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
)

func (a *app) newServeCommand() *cobra.Command {
	var configFile, linaAddress string
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a hub",
		Long: `Run a hub until it gets SIGINT or SIGTERM. SIGHUP reloads its config.

With no config it listens on 127.0.0.1:3000 and keeps files in ./stowhub-data.
It takes a Gaia hub's JSON or TOML config and the GAIA_* variables.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			getenv, err := withLiNaAddress(linaAddress, a.getenv)
			if err != nil {
				return err
			}
			cfg, warnings, err := a.loadConfig(configFile, getenv)
			if err != nil {
				return err
			}
			// No log level may hide that a setting leaves the hub open.
			for _, warning := range warnings {
				server.NewLogger(a.out.stderr, slog.LevelWarn, cfg.Log.JSON).Warn(warning)
			}
			return a.serve(cmd.Context(), cfg, getenv)
		},
	}
	addConfigFlag(cmd, &configFile)
	cmd.Flags().StringVar(&linaAddress, "lina", "", "also serve the LiNa protocol on `ADDR`, such as 8096 or 0.0.0.0:8096")
	return cmd
}

func (a *app) serve(ctx context.Context, cfg *config.Config, getenv func(string) string) error {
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
	go func() {
		for range hangups {
			_, _ = hub.Reload() // it logs its outcome
		}
	}()
	_, _ = io.WriteString(a.out.stdout, banner(cfg, hub.Listeners, commandName(os.Args[0])))
	return errors.Join(hub.Serve(ctx), hub.Close())
}

// withLiNaAddress lays --lina over the variables that say the same, which beat the file in turn.
func withLiNaAddress(address string, getenv func(string) string) (func(string) string, error) {
	if address == "" {
		return getenv, nil
	}
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		host = cmp.Or(host, "0.0.0.0")
	} else {
		port = address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return nil, usagef("--lina takes PORT or HOST:PORT, such as 8096, 0.0.0.0:8096 or [::1]:8096")
	}
	flagged := map[string]string{config.EnvLiNaHost: host, config.EnvLiNaPort: port}
	return func(name string) string { return cmp.Or(flagged[name], getenv(name)) }, nil
}
