package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/download"
	"github.com/stowhub/stowhub/internal/tools/history"
)

type fetchedFile download.Saved

func (f fetchedFile) text() string { return f.Path }

type getCommand struct {
	*source
	parallel int
	// at and version choose from the past.
	at, version string
}

func (a *app) newGetCommand() *cobra.Command {
	c := new(getCommand)
	cmd := &cobra.Command{
		Use:   "get REMOTE [LOCAL]",
		Short: "Download a file, a folder or a public URL",
		Long: `Download a file, a folder or a public URL, replacing local files of the same names.

REMOTE is a folder if it ends in "/" or no file has that name; "/" is everything.
LOCAL defaults to REMOTE's own name, and "-" is standard output.

` + timeForms,
		Example: "  stowhub get cat.png\n  stowhub get site/ ./public\n  stowhub get --address ADDRESS profile.json -\n  stowhub get --at 2h photos ./photos-before",
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := c.open(cmd.Context(), args[:1]); err != nil {
				return err
			}
			if len(args) == 2 && args[1] == "" {
				a.out.warnIf("LOCAL is empty, so this saves in the current folder")
			}
			if c.at+c.version != "" {
				return c.getPast(cmd.Context(), args[0], secondArgument(args))
			}
			return c.get(cmd.Context(), args[0], secondArgument(args))
		},
	}
	c.source = a.addSource(cmd)
	cmd.Flags().BoolVar(&c.downloader.Raw, "raw", false, "save the mount's markers as files, and not as links, modes and folders")
	cmd.Flags().StringVar(&c.at, "at", "", "get the file or folder as it was at `TIME`")
	cmd.Flags().StringVar(&c.version, "version", "", "get the version with this `ID`, from 'stowhub versions'")
	checkFirst(cmd, func() error { return refuseEmpty(cmd, "at", "version") })
	addAllLinksFlag(cmd, &c.downloader.AllLinks)
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

func addAllLinksFlag(cmd *cobra.Command, all *bool) {
	cmd.Flags().BoolVar(all, "all-links", false, "also make the links that lead out of the local folder")
}

func (c *getCommand) getPast(ctx context.Context, remote, local string) (err error) {
	past := history.Past{Bucket: c.downloader.From, Choice: client.VersionChoice{ID: c.version}, Warn: c.out.warn}
	missing := "with the id " + c.version
	switch {
	case c.at != "" && c.version != "":
		return usagef("--at and --version each choose a version: give one")
	case download.IsURL(remote) || (c.address != "" && c.store.dir == ""):
		return usagef("old versions are never public, so they take the file's name and its owner's key, and no URL or --address")
	case c.version != "" && bucket.NamesFolder(remote):
		return usagef("--version is for one file; a folder takes --at")
	case c.at != "":
		past.Choice.At, err = c.parseTime("at", c.at)
		missing = "at " + past.Choice.At.UTC().Format(time.RFC3339Nano)
	}
	if err == nil {
		past.History, err = history.Of(ctx, past.Bucket)
	}
	if err != nil {
		return err
	}
	c.downloader.From = past
	if err = c.get(ctx, remote, local); errors.Is(err, client.ErrNotFound) {
		err = fmt.Errorf("%s: %w; 'stowhub versions NAME' lists what a file has held", missing, err)
	}
	return err
}

func (c *getCommand) get(ctx context.Context, remote, local string) error {
	// As a path, /dev/stdout would get the file and then the line that reports it.
	if local == pipeArgument || local == "/dev/stdout" {
		return c.show(ctx, remote)
	}
	c.out.warnIf(widened(remote))
	c.out.warnIf(widenedLocally(local))
	c.downloader.WantSizes = c.out.showsProgress()
	defer c.downloader.Close()
	found, err := c.find(ctx, remote)
	if err != nil {
		return err
	}
	jobs, err := c.downloader.Plan(found, local)
	if err != nil {
		return err
	}
	return runBatch(ctx, c.out, jobs, c.parallel, func(file download.Saved) result { return fetchedFile(file) })
}
