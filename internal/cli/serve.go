package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strconv"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/hub"
)

func (a *app) newServeCommand() *cobra.Command {
	var configFile, linaAddress string
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a hub",
		Long: `Run a hub until it gets SIGINT or SIGTERM.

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
				newLogger(cmd.ErrOrStderr(), slog.LevelWarn, cfg.Log.JSON).Warn(warning)
			}
			tuneRuntime(cmd.Context(), a.getenv)
			return serve(cmd.Context(), cfg, newLogger(cmd.ErrOrStderr(), cfg.Log.Level, cfg.Log.JSON), cmd.OutOrStdout())
		},
	}
	addConfigFlag(cmd, &configFile)
	cmd.Flags().StringVar(&linaAddress, "lina", "", "also serve the LiNa protocol on `ADDR`, such as 8096 or 0.0.0.0:8096")
	return cmd
}

func newLogger(out io.Writer, level slog.Level, asJSON bool) *slog.Logger {
	opts := &slog.HandlerOptions{Level: level}
	if asJSON {
		return slog.New(slog.NewJSONHandler(out, opts))
	}
	return slog.New(slog.NewTextHandler(out, opts))
}

func serve(ctx context.Context, cfg *config.Config, log *slog.Logger, out io.Writer) (err error) {
	// Listening comes first, so that a taken port leaves no new data folder behind.
	listener, err := listen(ctx, cfg.Host, cfg.Port)
	if err != nil {
		return fmt.Errorf("%w (choose the address with the keys host and port, or STOWHUB_HOST and GAIA_PORT)", err)
	}
	defer func() { _ = listener.Close() }()
	linaListeners, err := listenLiNa(ctx, cfg.LiNa)
	defer linaListeners.close()
	if err != nil {
		return err
	}

	backend, err := openBackend(ctx, cfg, log)
	if err != nil {
		return err
	}
	store := exclusive.Wrap(backend)
	defer func() { err = errors.Join(err, store.Close()) }()

	authorizer, err := auth.New(auth.Options{
		ServerName:           cfg.ServerName,
		Whitelist:            cfg.Whitelist,
		RequireCorrectHubURL: cfg.RequireCorrectHubURL,
		ValidHubURLs:         cfg.ValidHubURLs,
		LegacyScopes:         cfg.LegacyScopes,
		RevocationCacheSize:  cfg.AuthTimestampCacheSize,
		RevocationCacheTime:  cfg.RevocationCacheTime,
	}, store)
	if err != nil {
		return err
	}
	server := hub.New(store, authorizer, hub.Options{
		ReadURL:            cfg.ReadURL,
		CacheControl:       cfg.CacheControl,
		PageSize:           cfg.PageSize,
		MaxUploadMegabytes: cfg.MaxFileUploadSize,
		DisableSandbox:     !cfg.SandboxActiveContent,
		PublicBucketPrefix: publicLiNaPrefix(cfg.LiNa),
		StallTimeout:       cfg.StallTimeout,
		Logger:             log,
	})
	gateway, err := newGateway(ctx, cfg, store, log)
	if err != nil {
		return err
	}
	_, _ = io.WriteString(out, banner(cfg, listener.Addr().(*net.TCPAddr), linaListeners, commandName(os.Args[0])))

	// If one front fails, the others finish too, and only then does the store close.
	fronts, ctx := errgroup.WithContext(ctx)
	defer context.AfterFunc(ctx, func() { log.Info("stopping: finishing the requests in flight") })()
	fronts.Go(func() error { return server.Serve(ctx, listener) })
	for _, l := range linaListeners {
		fronts.Go(func() error { return gateway.Serve(ctx, l.Listener, l.secure) })
	}
	return fronts.Wait()
}

func listen(ctx context.Context, host string, port int) (net.Listener, error) {
	return new(net.ListenConfig).Listen(ctx, "tcp", net.JoinHostPort(host, strconv.Itoa(port)))
}
