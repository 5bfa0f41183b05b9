package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

type removedFile struct {
	Name string `json:"name"`
}

func (f removedFile) text() string { return "removed " + f.Name }

type rmCommand struct {
	*app
	risks     *risks
	recursive bool
	parallel  int
}

func (a *app) newRmCommand() *cobra.Command {
	c := &rmCommand{app: a}
	cmd := &cobra.Command{
		Use:               "rm NAME...",
		Short:             "Delete files",
		Example:           "  stowhub rm notes.txt\n  stowhub rm -r photos/2019",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, args []string) error { return c.remove(cmd.Context(), args) },
	}
	cmd.Flags().BoolVarP(&c.recursive, "recursive", "r", false, "also delete everything under NAME/, but for backups that are not named")
	c.risks = a.addRisks(cmd)
	c.addStoreFlags(cmd)
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

func (c *rmCommand) remove(ctx context.Context, typed []string) error {
	// An unset shell variable must not stand for the top folder.
	if slices.Contains(typed, "") {
		return usagef("a name is empty")
	}
	if !c.recursive && slices.ContainsFunc(typed, bucket.NamesFolder) {
		return usagef("a name that ends in / is a folder: add -r to delete all that it holds")
	}
	hub, err := c.openBucket(ctx, toDelete)
	if err != nil {
		return err
	}
	c.nameOtherBuckets(ctx, hub)
	jobs, guarded, err := remove.Plan(ctx, hub, typed, c.recursive)
	if err != nil {
		return err
	}
	for _, name := range typed {
		c.risks.noteIf(widened(name))
	}
	if guarded {
		c.out.warn(remove.Guarded, "kept: "+remove.WhyGuarded)
	}
	if err := c.risks.accept(ctx); err != nil {
		return err
	}
	return runBatch(ctx, c.out, jobs, c.parallel, func(name string) result { return removedFile{name} })
}
