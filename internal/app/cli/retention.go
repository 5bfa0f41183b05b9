package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/app/control"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/tools/history"
)

type retentionStatus struct {
	Bucket string `json:"bucket"`
	versions.Status
	Versions drivers.Usage `json:"versions"`
}

func (s retentionStatus) lines() []string {
	kept, whose, room := fmt.Sprintf("%g days", s.KeepDays), ", as the hub's setting says", "as the hub's setting says"
	if s.KeepDays == 0 {
		kept = "off"
	}
	if s.Own.KeepDays != nil {
		whose = ", set for this bucket"
	}
	if s.Own.MaxMegabytes != nil {
		room = humanize.Commaf(*s.Own.MaxMegabytes) + " MB, set for this bucket"
	}
	lines := []string{"Bucket         " + s.Bucket, "Retention      " + kept + whose, "Room           " + room, "Old versions   " + oldVersions(s.Versions)}
	if s.S3 != "" {
		lines = append(lines, "S3 versioning  "+s.S3+" by its owner")
	}
	return lines
}

func oldVersions(old drivers.Usage) string {
	return humanize.Comma(old.Files) + " (" + humanize.IBytes(uint64(old.Bytes)) + ")"
}

type purgedVersions struct {
	Purged int64 `json:"purged"`
}

func (p purgedVersions) text() string { return "Old versions purged: " + humanize.Comma(p.Purged) }

// retained is the bucket that a retention command names, by its storage name.
type retained struct {
	control.Versions
	bucket string
}

func (r retained) history() history.Kept { return history.Kept{Keeper: r, Bucket: r.bucket} }

func (a *app) newRetentionCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "retention",
		Short: "Set how long a bucket's old versions are kept; list, roll back or purge them",
		Long: `Manage the old versions of the hub that 'stowhub serve' would run here. The hub may be running.

BUCKET is an address, lina_NAME, or the name of an S3 bucket.`,
		RunE: func(*cobra.Command, []string) error {
			return usagef("name a command: show, set, versions, rollback or purge")
		},
	}
	var rollback *rollbackCommand
	rollbackCmd := a.retentionCommand("rollback BUCKET --to TIME [PREFIX]", "Put a bucket's files back as they were at a time", cobra.RangeArgs(1, 2),
		func(_ context.Context, r retained, args []string) error { return rollback.rollBack(r.history(), args) })
	rollback = a.addRollbackFlags(rollbackCmd)
	cmd.AddCommand(
		a.retentionCommand("show BUCKET", "Show a bucket's settings, and the size of its old versions", cobra.ExactArgs(1),
			func(ctx context.Context, r retained, _ []string) error { return a.showRetention(ctx, r) }),
		a.retentionCommand("versions BUCKET NAME", "List a file's versions, from the latest back", cobra.ExactArgs(2),
			func(ctx context.Context, r retained, args []string) error {
				return a.printVersions(ctx, r.history(), r.bucket, args[0])
			}),
		a.newRetentionSetCommand(), rollbackCmd, a.newRetentionPurgeCommand(),
	)
	return cmd
}

// retentionCommand gives run the arguments after BUCKET.
func (a *app) retentionCommand(use, short string, args cobra.PositionalArgs, run func(context.Context, retained, []string) error) *cobra.Command {
	cmd := &cobra.Command{Use: use, Short: short, Args: args, ValidArgsFunction: cobra.NoFileCompletions}
	chooseStore := a.addConfiguredStoreFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx := cmd.Context()
		cfg, err := chooseStore()
		if err != nil {
			return err
		}
		if cfg.Driver != "disk" {
			return usagef("the configured driver is %s, and only the disk driver keeps versions; on S3 or Azure, the provider's own versioning does this job", cfg.Driver)
		}
		runWith := func(kept control.Versions, s3 control.S3) error {
			name, err := storageName(ctx, s3, args[0])
			if err != nil {
				return err
			}
			return run(ctx, retained{kept, name}, args[1:])
		}
		return server.Operate(ctx, cfg, a.warnings(), func(store drivers.DriverModel) error {
			kept, err := control.VersionsIn(ctx, store)
			if err != nil {
				return err
			}
			return runWith(kept, s3access.New(store, 0))
		}, func(hub control.Endpoint) error { return runWith(hub, hub) })
	}
	return cmd
}

func storageName(ctx context.Context, s3 control.S3, typed string) (string, error) {
	// An S3 bucket's name may have the form of an address, but has no underscore.
	if auth.CheckAddress(typed) == nil || (strings.Contains(typed, "_") && records.IsUserBucket(typed)) {
		return typed, nil
	}
	buckets, err := s3.Buckets(ctx)
	if err != nil {
		return "", err
	}
	if at := slices.IndexFunc(buckets, func(b s3access.Bucket) bool { return b.Name == typed }); at >= 0 {
		return buckets[at].Storage, nil
	}
	return "", usagef("%q is not an address, lina_ and a name, or one of the S3 buckets that 'stowhub s3 buckets' lists", typed)
}

func (a *app) showRetention(ctx context.Context, r retained) (err error) {
	status := retentionStatus{Bucket: r.bucket}
	if status.Status, err = r.StatusOf(ctx, r.bucket); err != nil {
		return err
	}
	if status.Versions, err = r.SizeOf(ctx, r.bucket); err != nil {
		return err
	}
	return a.out.printTable(status)
}

func (a *app) newRetentionSetCommand() *cobra.Command {
	var days, megabytes float64
	var inherit bool
	var risks *risks
	var given func(flag string) bool
	cmd := a.retentionCommand("set BUCKET", "Give a bucket settings of its own, or take them away", cobra.ExactArgs(1), func(ctx context.Context, r retained, _ []string) error {
		before, err := r.StatusOf(ctx, r.bucket)
		if err != nil {
			return err
		}
		own, newDays := before.Own, before.KeepDays
		if inherit {
			own, newDays = versions.Settings{}, before.HubKeepDays
		}
		if given("keep-days") {
			own.KeepDays, newDays = &days, days
		}
		if given("max-megabytes") {
			own.MaxMegabytes = &megabytes
		}
		if newDays > 0 && newDays < before.KeepDays && before.S3 == "" {
			risks.note("this shortens the time from %g days to %g, so the hub removes older versions for good", before.KeepDays, newDays)
		}
		if err := risks.accept(ctx); err != nil {
			return err
		}
		if err := r.Set(ctx, r.bucket, own); err != nil {
			return err
		}
		return a.showRetention(ctx, r)
	})
	risks, given = a.addRisks(cmd), cmd.Flags().Changed
	cmd.Example = "  stowhub retention set photos --keep-days 30\n  stowhub retention set lina_default --inherit"
	cmd.Flags().Float64Var(&days, "keep-days", 0, "keep old versions for `N` days; 0 keeps no new ones")
	cmd.Flags().Float64Var(&megabytes, "max-megabytes", 0, "refuse writes once the old versions take `N` MB")
	cmd.Flags().BoolVar(&inherit, "inherit", false, "go by the hub's settings again")
	checkFirst(cmd, func() error {
		inRange := days >= 0 && days <= versions.MaxKeepDays && (!given("max-megabytes") || (megabytes > 0 && megabytes <= versions.MaxMegabytes))
		switch {
		case inherit == (given("keep-days") || given("max-megabytes")):
			return usagef("give --keep-days, --max-megabytes or both, or else --inherit")
		case !inRange:
			return usagef("--keep-days is from 0 to %d, and --max-megabytes above 0 and at most 10^12", versions.MaxKeepDays)
		}
		return nil
	})
	return cmd
}

func (a *app) newRetentionPurgeCommand() *cobra.Command {
	var prefix, typedTime string
	var before time.Time
	var yes bool
	cmd := a.retentionCommand("purge BUCKET", "Remove old versions for good; current files stay", cobra.ExactArgs(1), func(ctx context.Context, r retained, _ []string) error {
		a.out.warnIf(widened(prefix))
		if !yes {
			a.out.warn("", describePurge(r.bucket, prefix, before))
		}
		if err := a.confirm(ctx, yes); err != nil {
			return err
		}
		var total purgedVersions
		for _, scope := range history.ScopesOf(prefix) {
			purged, err := r.Purge(ctx, r.bucket, versions.Purge{Name: scope.Name, Prefix: scope.Prefix, Before: before})
			if total.Purged += purged; err != nil {
				return err
			}
		}
		return a.out.print(total)
	})
	cmd.Long = cmd.Short + ".\n\n" + timeForms
	cmd.Example = "  stowhub retention purge photos --prefix drafts --before 7d"
	cmd.Flags().StringVar(&prefix, "prefix", "", "only those of the file or folder `NAME`")
	cmd.Flags().StringVar(&typedTime, "before", "", "only those that were replaced or deleted before `TIME`")
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "do not ask; without a terminal, nothing changes otherwise")
	checkFirst(cmd, func() (err error) {
		// An unset shell variable must not widen what cannot be undone.
		if err = refuseEmpty(cmd, "prefix", "before"); err == nil && typedTime != "" {
			before, err = a.parseTime("before", typedTime)
		}
		return err
	})
	return cmd
}

func describePurge(bucket, prefix string, before time.Time) string {
	text := "this removes for good every old version in " + bucket
	if prefix != "" {
		text += fmt.Sprintf(" of the file or folder %q", prefix)
	}
	if !before.IsZero() {
		text += " that was replaced or deleted before " + before.UTC().Format(time.RFC3339Nano)
	}
	return text
}
