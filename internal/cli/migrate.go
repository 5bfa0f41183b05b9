package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/gaiadisk"
	"github.com/stowhub/stowhub/internal/mirror"
	"github.com/stowhub/stowhub/internal/server"
	"github.com/stowhub/stowhub/internal/transfer"
)

// migrateParallel lets the writes to a data folder share their syncs.
const migrateParallel = 32

type migrated struct {
	transfer.Totals
	DryRun bool `json:"dryRun"`
}

func (m migrated) text() string {
	verb := "Copied and verified"
	if m.DryRun {
		verb = "Would copy"
	}
	return fmt.Sprintf("%s: %d (%s). There already: %d. Could not move: %d.", verb, m.Copied, humanize.IBytes(uint64(m.CopiedBytes)), m.Unchanged, m.Failed)
}

func (a *app) newMigrateCommand() *cobra.Command {
	var from, to string
	var m transfer.Migration
	cmd := &cobra.Command{
		Use:   "migrate --from SOURCE --to TARGET",
		Short: "Copy all of one hub's store to another, or come over from Gaia",
		Long: `Copy every file, revocation and reservation from one store to another, and verify each copy.
Each side is a config file or a folder; the source may be a Gaia hub's. Nothing is deleted.
Run it again to resume, or to copy what has changed since.`,
		Example: "  stowhub migrate --from /gaia-storage --to ./stowhub-data\n  stowhub migrate --from disk.toml --to s3.toml --dry-run",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if from == "" || to == "" {
				return usagef("migrate needs --from and --to")
			}
			return a.migrate(cmd.Context(), m, from, to)
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "the `SOURCE`: a config file, a data folder or a Gaia hub's folder")
	cmd.Flags().StringVar(&to, "to", "", "the `TARGET`: a config file or a data folder")
	cmd.Flags().BoolVar(&m.DryRun, "dry-run", false, "count and check, but write nothing")
	cmd.Flags().BoolVar(&m.Overwrite, "overwrite", false, "also replace files that are newer or permanent at the target")
	addParallelFlag(cmd, &m.Parallel, migrateParallel)
	return cmd
}

// sideOf reads no variables, since they would make the two sides one.
func (a *app) sideOf(argument string) (*config.Config, error) {
	info, err := os.Stat(argument)
	if (err == nil && !info.IsDir()) || (err != nil && config.LooksLikeFile(argument)) {
		cfg, _, err := a.loadConfig(argument, func(string) string { return "" })
		return cfg, err
	}
	return config.ForFolder(argument), nil
}

func (a *app) migrate(ctx context.Context, m transfer.Migration, from, to string) (err error) {
	source, err := a.sideOf(from)
	if err != nil {
		return err
	}
	target, err := a.sideOf(to)
	if err != nil {
		return err
	}
	if source.SharesFolderWith(target) {
		return usagef("the two folders are the same, or one is inside the other")
	}
	log := server.NewLogger(a.out.stderr, slog.LevelWarn, a.out.json)
	if m.From, err = openSource(ctx, source, log); err != nil {
		return fmt.Errorf("the source: %w", err)
	}
	defer m.From.Close()
	target.Disk.ScrubMegabytesPerSecond = 0
	if m.DryRun {
		m.To, err = server.OpenExisting(ctx, target, log)
	} else {
		m.To, err = server.OpenBackend(ctx, target, log)
	}
	if errors.Is(err, disk.ErrGaiaFolder) {
		return errors.New("the target is a Gaia hub's folder, which can only be the source")
	}
	if err != nil && (!m.DryRun || !errors.Is(err, drivers.ErrNoStore)) {
		return fmt.Errorf("the target: %w", err)
	}
	if m.To != nil {
		defer func() { err = errors.Join(err, m.To.Close()) }()
		if isMirror, err := mirror.IsMirror(ctx, m.To); isMirror || err != nil {
			return fmt.Errorf("the target: %w", cmp.Or(err, errors.New("it is a mirror, whose hub would delete the copies; migrate to that hub's folder")))
		}
	}
	m.Exposure, m.KeepsEmptySegments = server.ExposureOf(m.To, target, source), target.Driver == "azure" || target.Driver == "aws"

	totals, err := a.runMigration(ctx, m)
	if err = errors.Join(err, a.out.print(migrated{totals, m.DryRun})); err == nil && totals.Failed > 0 {
		return reportedError{errPartial}
	}
	return err
}

func openSource(ctx context.Context, cfg *config.Config, log *slog.Logger) (transfer.Source, error) {
	store, err := server.OpenExisting(ctx, cfg, log)
	if errors.Is(err, disk.ErrGaiaFolder) {
		return gaiadisk.Open(cfg.Disk.StorageRootDirectory)
	}
	return transfer.Store{DriverModel: store}, err
}

func (a *app) runMigration(ctx context.Context, m transfer.Migration) (transfer.Totals, error) {
	var done, total int64
	if a.out.showsProgress() {
		a.out.hint("Counting the files.")
		for file, err := range m.From.All(ctx) {
			if err != nil {
				return transfer.Totals{}, err
			}
			total += file.Size
		}
	}
	progress, stop := a.out.lateProgress()
	defer stop()
	m.Report = func(file transfer.Listed, err error) {
		if err != nil {
			a.out.failure(file.Path.String(), err)
		}
		done += file.Size
		progress(done, total)
	}
	return m.Run(ctx)
}
