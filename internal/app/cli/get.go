package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/download"
)

type fetchedFile download.Saved

func (f fetchedFile) text() string { return f.Path }

type getCommand struct {
	*source
	parallel int
}

func (a *app) newGetCommand() *cobra.Command {
	c := new(getCommand)
	cmd := &cobra.Command{
		Use:   "get REMOTE [LOCAL]",
		Short: "Download a file, a folder or a public URL",
		Long: `Download a file, a folder or a public URL, replacing local files of the same names.

REMOTE is a folder if it ends in "/" or no file has that name; "/" is everything.
LOCAL defaults to REMOTE's own name, and "-" is standard output.`,
		Example: "  stowhub get cat.png\n  stowhub get site/ ./public\n  stowhub get --address ADDRESS profile.json -",
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := c.open(cmd.Context(), args[:1]); err != nil {
				return err
			}
			if len(args) == 2 && args[1] == "" {
				a.out.warnIf("LOCAL is empty, so this saves in the current folder")
			}
			return c.get(cmd.Context(), args[0], secondArgument(args))
		},
	}
	c.source = a.addSource(cmd)
	cmd.Flags().BoolVar(&c.downloader.Raw, "raw", false, "save the mount's markers as files, and not as links, modes and folders")
	addAllLinksFlag(cmd, &c.downloader.AllLinks)
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

func addAllLinksFlag(cmd *cobra.Command, all *bool) {
	cmd.Flags().BoolVar(all, "all-links", false, "also make the links that lead out of the local folder")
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
