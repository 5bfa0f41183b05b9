package cli

import (
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/download"
)

type fetchedFile download.Saved

func (f fetchedFile) text() string { return f.Path }

type getCommand struct {
	*app
	parallel int
	hub      bucket.Bucket
}

func (a *app) newGetCommand() *cobra.Command {
	c := &getCommand{app: a}
	cmd := &cobra.Command{
		Use:   "get REMOTE [LOCAL]",
		Short: "Download a file or a folder",
		Long: `Download a file or a folder, replacing local files of the same names.

REMOTE is a folder if it ends in "/" or no file has that name; "/" is everything.
LOCAL defaults to REMOTE's own name, and "-" is standard output.`,
		Example: "  stowhub get cat.png\n  stowhub get site/ ./public\n  stowhub get --address ADDRESS profile.json -",
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if args[0] == "" {
				return usagef("the name is empty")
			}
			if err := c.chooseAddress(cmd.Context(), cmd.Flags().Changed("address")); err != nil {
				return err
			}
			return c.get(cmd.Context(), args[0], secondArgument(args))
		},
	}
	c.addStoreFlags(cmd)
	cmd.Flag("address").Usage = "read one file of this `ADDRESS`, which needs no key; with --store, use its bucket"
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

func (c *getCommand) chooseAddress(ctx context.Context, given bool) (err error) {
	if given && c.store.dir == "" {
		if err := auth.CheckAddress(c.address); err != nil {
			return usagef("--address: %w", err)
		}
		c.hub, err = c.connectAs(nil)
		return err
	}
	if c.hub, err = c.openBucket(ctx, toRead); err == nil {
		c.address = c.hub.Address()
	}
	return err
}

func (c *getCommand) get(ctx context.Context, remote, local string) error {
	// As a path, this would get the file and then the line that reports it.
	if local == "/dev/stdout" {
		local = pipeArgument
	}
	downloader := download.Downloader{From: c.hub, Address: c.address, WantSizes: c.out.showsProgress(), IsKeyFile: c.isKeyFile}
	defer downloader.Close()
	found, err := downloader.Find(ctx, remote)
	switch {
	case errors.Is(err, download.ErrCannotList):
		return usagef("a folder must be listed, which takes its owner's key in place of --address")
	case err != nil:
		return err
	case local == pipeArgument && found.File == nil:
		return usagef("%s is a folder, which cannot go to standard output", remote)
	case local == pipeArgument:
		_, err := io.Copy(c.out.stdout, found.File.Body)
		return err
	}
	jobs, err := downloader.Plan(found, local)
	if err != nil {
		return err
	}
	return runBatch(ctx, c.out, jobs, c.parallel, func(file download.Saved) result { return fetchedFile(file) })
}
