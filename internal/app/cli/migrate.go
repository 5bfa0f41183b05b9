package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/store/gaiadisk"
	"github.com/stowhub/stowhub/internal/store/linastore"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/transfer"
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
	var from, to side
	var m transfer.Migration
	var imported s3Import
	cmd := &cobra.Command{
		Use:   "migrate --from SOURCE --to TARGET",
		Short: "Copy all of one hub's store to another, or come over from Gaia, LiNaStore or S3",
		Long: `Copy every file and record from one store to another, with old versions if both are data folders, and verify each copy.
Each side is a config file or a folder; the source may be Gaia's or LiNaStore's. Nothing is deleted.
Run it again to resume, or to copy what has changed since.

A source of s3://BUCKET is a bucket on any S3 server, with keys as the AWS CLI finds them. It becomes
a private S3 bucket of the target, with its objects' headers, metadata and tags.`,
		Example: "  stowhub migrate --from /gaia-storage --to ./stowhub-data\n  stowhub migrate --from disk.toml --to s3.toml --dry-run\n" +
			"  stowhub migrate --from ./plain --to ./encrypted --to-encryption-key storage.key\n" +
			"  stowhub migrate --from s3://photos --from-endpoint http://127.0.0.1:9001 --to ./stowhub-data",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if from.path == "" || to.path == "" {
				return usagef("migrate needs --from and --to")
			}
			if err := refuseEmpty(cmd, "from-encryption-key", "to-encryption-key", "from-endpoint", "as", "owner"); err != nil {
				return err
			}
			if strings.HasPrefix(from.path, s3Scheme) {
				from.bucket = &imported
			} else if imported.endpoint+imported.name+imported.owner != "" {
				return usagef("--from-endpoint, --as and --owner go with --from s3://BUCKET")
			}
			if strings.HasPrefix(to.path, s3Scheme) {
				return usagef("the target is a config file or a data folder")
			}
			return a.migrate(cmd.Context(), m, from, to)
		},
	}
	cmd.Flags().StringVar(&from.path, "from", "", "the `SOURCE`: a config file, a data folder, the folder of a Gaia hub or of LiNaStore, or s3://BUCKET")
	imported.addFlags(cmd)
	cmd.Flags().StringVar(&to.path, "to", "", "the `TARGET`: a config file or a data folder")
	cmd.Flags().StringVar(&from.keyFile, "from-encryption-key", "", "`FILE` that holds the key of a source folder that is encrypted")
	cmd.Flags().StringVar(&to.keyFile, "to-encryption-key", "", "`FILE` that holds the key to encrypt a target folder with")
	cmd.Flags().BoolVar(&m.DryRun, "dry-run", false, "count and check, but write nothing")
	cmd.Flags().BoolVar(&m.Overwrite, "overwrite", false, "also replace files that are newer or permanent at the target")
	addParallelFlag(cmd, &m.Parallel, migrateParallel)
	return cmd
}

// side is a config file or a folder, as the flags name it.
type side struct {
	path, keyFile string
	// bucket is set for a source on an S3 server.
	bucket *s3Import
}

// configOf reads no variables, since they would make the two sides one.
func (a *app) configOf(s side) (*config.Config, error) {
	if s.bucket != nil {
		return &config.Config{}, nil
	}
	info, err := os.Stat(s.path)
	if (err == nil && !info.IsDir()) || (err != nil && config.LooksLikeFile(s.path)) {
		cfg, _, err := a.loadConfig(s.path, func(name string) string {
			return map[string]string{config.EnvEncryptionKeyFile: s.keyFile}[name]
		})
		return cfg, err
	}
	cfg := config.ForFolder(s.path)
	cfg.Disk.EncryptionKeyFile = s.keyFile
	return cfg, nil
}

func (a *app) migrate(ctx context.Context, m transfer.Migration, from, to side) (err error) {
	source, err := a.configOf(from)
	if err != nil {
		return err
	}
	target, err := a.configOf(to)
	if err != nil {
		return err
	}
	if source.SharesFolderWith(target) {
		return usagef("the two folders are the same, or one is inside the other")
	}
	if target.Driver == "disk" && target.Disk.EncryptionKeyFile == "" {
		if source.Disk.EncryptionKeyFile != "" {
			a.out.hint("Note: the copy is not encrypted. --to-encryption-key would name a key for it.")
		} else if a.getenv(config.EnvEncryptionKeyFile) != "" {
			return usagef("%s is set, and could mean either side: give --from-encryption-key or --to-encryption-key, or unset it", config.EnvEncryptionKeyFile)
		}
	}
	log := a.warnings()
	if from.bucket != nil {
		m.From, err = from.bucket.open(ctx, from.path, target)
	} else {
		m.From, err = openSource(ctx, source, log)
	}
	if err != nil {
		return fmt.Errorf("the source: %w", err)
	}
	defer m.From.Close()
	target.Disk.ScrubMegabytesPerSecond = 0
	if m.DryRun {
		m.To, err = server.OpenExisting(ctx, target, log)
	} else {
		m.To, err = server.OpenBackend(ctx, target, log)
	}
	if errors.Is(err, disk.ErrInUse) {
		return fmt.Errorf("the target: %w; stop its hub first", err)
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
			return fmt.Errorf("the target: %w", cmp.Or(err, errors.New("it is a mirror, which only its hub may write to; migrate to that hub's folder")))
		}
		if from.bucket != nil {
			if err := from.bucket.prepare(ctx, m.To, m.DryRun); err != nil {
				return fmt.Errorf("the target: %w", err)
			}
			a.out.hint(fmt.Sprintf("The bucket is %s at the target, and belongs to the S3 user %s.", from.bucket.record.Name, from.bucket.record.Owner))
		}
	}
	m.Exposure, m.KeepsEmptySegments = server.ExposureOf(m.To, target, source), target.Driver == "azure" || target.Driver == "aws"

	m.IsFolder = target.Driver == "disk"

	totals, err := a.runMigration(ctx, m)
	if totals.VersionsLeft > 0 {
		a.out.hint(fmt.Sprintf("Note: %d old versions stay at the source, since only a data folder holds them.", totals.VersionsLeft))
	}
	err = errors.Join(err, a.out.print(migrated{totals, m.DryRun}))
	if folder, isLiNaStore := m.From.(*linastore.Folder); isLiNaStore && err == nil {
		err = a.reportLiNaStore(folder)
	}
	if err == nil && totals.Failed > 0 {
		return reportedError{errPartial}
	}
	return err
}

func openSource(ctx context.Context, cfg *config.Config, log *slog.Logger) (transfer.Source, error) {
	store, err := server.OpenExisting(ctx, cfg, log)
	if errors.Is(err, disk.ErrGaiaFolder) {
		return gaiadisk.Open(cfg.Disk.StorageRootDirectory)
	}
	if dir := linastore.Find(cfg.Disk.StorageRootDirectory); err != nil && cfg.Driver == "disk" && dir != "" {
		return linastore.Open(ctx, dir)
	}
	return transfer.Store{DriverModel: store}, err
}

func (a *app) runMigration(ctx context.Context, m transfer.Migration) (transfer.Totals, error) {
	var done, total int64
	if a.out.showsProgress() {
		a.out.hint("Counting the files.")
		var err error
		if total, err = transfer.TotalSize(ctx, m.From); err != nil {
			return transfer.Totals{}, err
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
