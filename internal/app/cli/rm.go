package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
)

type removedFile struct {
	Name string `json:"name"`
}

func (f removedFile) text() string { return "removed " + f.Name }

type rmCommand struct {
	*app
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
	cmd.Flags().BoolVarP(&c.recursive, "recursive", "r", false, "also delete everything under NAME/")
	c.addStoreFlags(cmd)
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

func (c *rmCommand) remove(ctx context.Context, typed []string) error {
	// An unset shell variable must not stand for the top folder.
	if slices.Contains(typed, "") {
		return usagef("a name is empty")
	}
	if !c.recursive && slices.ContainsFunc(typed, namesFolder) {
		return usagef("a name that ends in / is a folder: add -r to delete all that it holds")
	}
	hub, err := c.openBucket(ctx, toDelete)
	if err != nil {
		return err
	}
	var jobs []job
	queued := map[string]bool{}
	for _, argument := range typed {
		names, err := c.expand(ctx, hub, argument)
		if err != nil {
			return err
		}
		if len(names) == 0 {
			jobs = append(jobs, failedJob(argument, client.ErrNotFound))
		}
		for _, name := range names {
			if !queued[name] {
				queued[name] = true
				jobs = append(jobs, deleteJob(hub, name))
			}
		}
	}
	return c.out.runBatch(ctx, jobs, c.parallel)
}

// expand returns the files that one argument stands for.
func (c *rmCommand) expand(ctx context.Context, hub bucket, typed string) ([]string, error) {
	name := remoteName(typed)
	if !c.recursive {
		return []string{name}, nil
	}
	files, err := listFolder(ctx, hub, client.ListOptions{Prefix: name})
	var names []string
	for _, file := range files {
		if strings.HasPrefix(file.Name, folderPrefix(typed)) || (file.Name == name && !namesFolder(typed)) {
			names = append(names, file.Name)
		}
	}
	return names, err
}

func deleteJob(hub bucket, name string) job {
	return job{name: name, run: func(ctx context.Context, _ *meter) (result, error) {
		return removedFile{name}, hub.Delete(ctx, name)
	}}
}
