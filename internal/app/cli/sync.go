package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/download"
	"github.com/stowhub/stowhub/internal/tools/syncer"
)

type syncedFile syncer.Change

func (f syncedFile) text() string {
	line := string(f.Action) + " " + cmp.Or(f.Path, ":"+f.Name)
	if f.Action == syncer.Upload {
		line = string(f.Action) + " :" + f.Name
	}
	if f.DryRun {
		return "would " + line
	}
	return line
}

type syncCommand struct {
	*app
	sync         syncer.Sync
	up, allLinks bool
	filter       *filterFlags
	risks        *risks
}

func (a *app) newSyncCommand() *cobra.Command {
	c := &syncCommand{app: a, sync: syncer.Sync{IsKeyFile: a.isKeyFile, Warn: a.out.warn}}
	cmd := &cobra.Command{
		Use:   "sync SOURCE TARGET",
		Short: "Make a folder on the hub like a local one, or the reverse",
		Long: `Make the folder TARGET like the folder SOURCE, copying only what differs.
The one on the hub starts with ":", and ":/" is the whole bucket. A final "/" changes nothing.`,
		Example: "  stowhub sync ./public :site\n  stowhub sync --delete --dry-run :site ./public",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := c.parse(args[0], args[1]); err != nil {
				return err
			}
			return c.planAndRun(cmd.Context())
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&c.sync.Delete, "delete", false, "delete from TARGET what SOURCE lacks, once all else has succeeded")
	flags.BoolVarP(&c.sync.DryRun, "dry-run", "n", false, "only print what would change")
	flags.BoolVar(&c.sync.AllowEmpty, "allow-empty", false, "let --delete empty TARGET when SOURCE holds no files")
	flags.BoolVarP(&c.sync.Checksum, "checksum", "c", false, "compare contents even where sizes and times agree")
	flags.BoolVar(&c.sync.KeepNewer, "keep-newer", false, "do not replace a file with an older one")
	addAllLinksFlag(cmd, &c.allLinks)
	c.filter, c.risks = addFilterFlags(cmd), a.addRisks(cmd)
	a.addStoreFlags(cmd)
	addParallelFlag(cmd, &c.sync.Parallel, defaultParallel)
	return cmd
}

func (c *syncCommand) parse(source, target string) (err error) {
	s := &c.sync
	if c.up = strings.HasPrefix(target, ":"); c.up == strings.HasPrefix(source, ":") {
		return usagef("start just one of the two folders with ':', to say that it is on the hub: stowhub sync ./public :site")
	}
	if s.Local, s.Remote = target, source[min(1, len(source)):]; c.up {
		s.Local, s.Remote = source, target[1:]
	}
	absolute, _ := filepath.Abs(s.Local)
	switch {
	case s.Local == "":
		return usagef("the local folder's name is empty; the current folder is '.'")
	case s.Remote == "":
		return usagef("the name after ':' is empty; the whole bucket is ':/'")
	case slices.ContainsFunc(strings.Split(s.Remote, "/"), func(part string) bool { return part == "." || part == ".." }):
		return usagef("a name on the hub has no '.' or '..' in its path: write it as :site, or :/ for the whole bucket")
	case !c.up && s.Delete && filepath.Dir(absolute) == absolute:
		return usagef("--delete does not work on the top of a file system: name a folder in it")
	}
	if s.Rules, err = c.filter.rules(); err != nil || !c.up {
		return err
	}
	// The source comes first, so that a mistyped one creates no store.
	return syncer.CheckSource(s.Local)
}

func (c *syncCommand) planAndRun(ctx context.Context) (err error) {
	s, access := &c.sync, toRead
	if c.up && !s.DryRun {
		access = toWrite
	}
	c.risks.yes = c.risks.yes || s.DryRun
	if c.risks.noteIf(widenedLocally(s.Local)); s.Delete {
		c.risks.noteIf(widened(s.Remote))
	} else {
		c.out.warnIf(widened(s.Remote))
	}
	if err := c.risks.accept(ctx); err != nil {
		return err
	}
	if s.Bucket, err = c.openBucket(ctx, access); err != nil {
		return err
	}
	var plan *syncer.Plan
	if c.up {
		plan, err = s.Up(ctx)
	} else {
		downloader := &download.Downloader{From: s.Bucket, Address: s.Bucket.Address(), IsKeyFile: c.isKeyFile, AllLinks: c.allLinks, Warn: c.out.warn}
		defer downloader.Close()
		plan, err = s.Down(ctx, downloader)
	}
	if errors.Is(err, client.ErrNotFound) {
		c.nameOtherBuckets(ctx, s.Bucket)
	}
	if err != nil {
		return err
	}
	if c.up {
		c.risks.noteSecrets(ctx, s.Bucket, batch.Names(plan.Copies))
	}
	if len(plan.Newer) > 0 {
		c.risks.note("this replaces newer files with older ones, unless you add --keep-newer: %s", nameSome(plan.Newer))
	}
	if err := c.risks.accept(ctx); err != nil {
		return err
	}
	return c.apply(ctx, plan)
}

func (c *syncCommand) apply(ctx context.Context, plan *syncer.Plan) error {
	line := func(change syncer.Change) result { return syncedFile(change) }
	plan.SetTimes()
	deletes := len(plan.Deletes) + len(plan.Folders)
	if err := runBatch(ctx, c.out, plan.Copies, c.sync.Parallel, line); err != nil {
		if deletes > 0 && ctx.Err() == nil {
			c.out.warn("", "nothing is deleted, since not every file could be read and copied")
		}
		return err
	}
	if err := runBatch(ctx, c.out, plan.Deletes, c.sync.Parallel, line); err != nil {
		return err
	}
	if err := runBatch(ctx, c.out, plan.Folders, 1, line); err != nil {
		return err
	}
	summary := "%d copied, %d deleted, %d unchanged."
	if c.sync.DryRun {
		summary = "Dry run: %d to copy, %d to delete, %d unchanged."
	}
	c.out.hint(fmt.Sprintf(summary, len(plan.Copies), deletes, plan.Unchanged))
	return nil
}
