package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/store/mirror"
)

type mirrorStatus mirror.Status

func (s mirrorStatus) text() string {
	rescanned := "never"
	if !s.RescannedAt.IsZero() {
		rescanned = s.RescannedAt.Format(time.RFC3339)
	}
	line := fmt.Sprintf("%s: %s, pending %d, lag %.0f s, rescanned %s", s.Name, s.State, s.Pending, s.LagSeconds, rescanned)
	if s.Public {
		line += ", public and so without private files"
	}
	if s.CurrentOnly {
		line += ", current files only and no old versions"
	}
	if s.Skipped > 0 {
		line += fmt.Sprintf(", skipped %d (%s)", s.Skipped, s.LastSkipped)
	}
	if s.Kept > 0 {
		line += fmt.Sprintf(", kept %d that the hub lacks or has older (%s)", s.Kept, s.LastKept)
	}
	if s.Error != "" {
		line += ": " + s.Error
	}
	return line
}

func (a *app) newMirrorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "mirror", Short: "Look after a hub's mirrors",
		RunE: func(*cobra.Command, []string) error { return usagef("name a command: status or adopt") },
	}
	var confirmed bool
	adopt := a.withMirrors(&cobra.Command{
		Use:   "adopt NAME",
		Short: "Let the hub make a store its mirror, deleting or replacing there whatever differs",
		Args:  cobra.ExactArgs(1),
	}, func(cmd *cobra.Command, cfg *config.Config, args []string) error {
		return a.adoptMirror(cmd.Context(), cfg, args[0], confirmed)
	})
	adopt.Flags().BoolVar(&confirmed, "yes", false, "go ahead though files will be deleted or replaced")
	cmd.AddCommand(a.withMirrors(&cobra.Command{
		Use:   "status",
		Short: "Show how far behind each mirror is. The hub may be running",
		Args:  cobra.NoArgs,
	}, a.printMirrors), adopt)
	return cmd
}

func (a *app) withMirrors(cmd *cobra.Command, run func(*cobra.Command, *config.Config, []string) error) *cobra.Command {
	var configFile string
	addConfigFlag(cmd, &configFile)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, _, err := a.loadConfig(configFile, a.getenv)
		if err != nil {
			return err
		}
		if len(cfg.Mirrors) == 0 {
			return usagef("the config has no mirrors")
		}
		return run(cmd, cfg, args)
	}
	return cmd
}

func peek[T any](folder config.Disk, look func(*disk.Driver) (T, error)) (seen T, err error) {
	key, err := server.KeyOf(folder)
	if err != nil {
		return seen, err
	}
	return disk.Peek(folder.StorageRootDirectory, key, look)
}

func (a *app) printMirrors(cmd *cobra.Command, cfg *config.Config, _ []string) (verdict error) {
	for _, m := range cfg.Mirrors {
		status, err := peek(cfg.Disk, func(primary *disk.Driver) (mirror.Status, error) {
			return mirror.SavedStatus(cmd.Context(), primary, m.Name)
		})
		if err == nil {
			err = a.out.print(mirrorStatus(status))
		}
		if err != nil {
			return err
		}
		if status.Kept > 0 {
			a.out.hint("With the hub stopped, 'stowhub migrate' from the mirror brings the kept files over, and 'stowhub mirror adopt' drops them.")
		}
		if !status.InSync() {
			verdict = reportedError{errChecksFailed}
		}
	}
	return verdict
}

func (a *app) adoptMirror(ctx context.Context, cfg *config.Config, name string, confirmed bool) (err error) {
	at := slices.IndexFunc(cfg.Mirrors, func(m config.Mirror) bool { return m.Name == name })
	if at < 0 {
		return usagef("the config has no mirror named %q; 'stowhub mirror status' lists them", name)
	}
	store, err := server.OpenBackend(ctx, cfg.Mirrors[at].Config, a.warnings())
	if err != nil {
		return fmt.Errorf("the mirror, which needs no adopting if the hub is connected to it: %w", err)
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	plan, err := peek(cfg.Disk, func(primary *disk.Driver) (mirror.Adoption, error) {
		return mirror.PlanAdoption(ctx, primary, store)
	})
	if err == nil && plan.Check() == nil && plan.Doomed+plan.Replaced > 0 && !confirmed {
		err = fmt.Errorf("this would delete %d of the mirror's %d files, which the hub lacks, and replace %d that it has in another version; --yes goes ahead",
			plan.Doomed, plan.Files, plan.Replaced)
	}
	if err == nil {
		err = plan.Apply(ctx, store)
	}
	if err == nil {
		a.out.hint("Adopted. The hub makes it a copy the next time that it connects.")
	}
	return err
}
