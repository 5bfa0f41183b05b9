package cli

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/history"
)

type listedFile struct {
	Name     string    `json:"name"`
	Size     *int64    `json:"size,omitempty"`
	ETag     string    `json:"etag,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
	Files    int       `json:"files,omitempty"`
	Private  *bool     `json:"private,omitempty"`

	long, human bool
}

func (f listedFile) text() string {
	name := f.Name
	if f.Private != nil {
		mark := "public   "
		if *f.Private {
			mark = "private  "
		}
		name = mark + name
	}
	if !f.long {
		return name
	}
	size, modified := "-", "-"
	if f.Size != nil {
		if size = strconv.FormatInt(*f.Size, 10); f.human {
			size = humanize.IBytes(uint64(*f.Size))
		}
	}
	if !f.Modified.IsZero() {
		modified = f.Modified.Format(time.RFC3339)
	}
	return fmt.Sprintf("%12s  %-20s  %s", size, modified, name)
}

type lsCommand struct {
	*app
	long, human, byFolder, marks bool
	deleted                      bool
	private                      []string
	printed                      bool
}

func (a *app) newLsCommand() *cobra.Command {
	c := &lsCommand{app: a}
	cmd := &cobra.Command{
		Use:               "ls [PREFIX]",
		Short:             "List the files whose names start with PREFIX, or one folder",
		Example:           "  stowhub ls -l photos/\n  stowhub ls -dHp photos",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return c.list(cmd.Context(), "")
			}
			if a.out.warnIf(widened(args[0])); args[0] == "" {
				a.out.warnIf("PREFIX is empty, so this lists the whole bucket")
			}
			return c.list(cmd.Context(), args[0])
		},
	}
	cmd.Flags().BoolVarP(&c.long, "long", "l", false, "show each file's size, and when it was stored")
	cmd.Flags().BoolVarP(&c.human, "human", "H", false, "as --long, with sizes such as 1.5 MiB")
	cmd.Flags().BoolVarP(&c.byFolder, "folders", "d", false, "take PREFIX for a folder, and show each folder in it as one line")
	cmd.Flags().BoolVarP(&c.marks, "private", "p", false, "mark each name as private or public")
	cmd.Flags().BoolVar(&c.deleted, "deleted", false, "list the files that are gone and can come back; --long shows when each went")
	a.addStoreFlags(cmd)
	return cmd
}

func (c *lsCommand) list(ctx context.Context, typed string) error {
	from, err := c.openBucket(ctx, toRead)
	if err != nil {
		return err
	}
	if c.marks {
		if c.private, err = bucket.PrivatePrefixes(ctx, from); errors.Is(err, bucket.ErrNoMarks) {
			return usagef("--private excludes --store: %w", err)
		} else if err != nil {
			return err
		}
	}
	opts := client.ListOptions{Prefix: drivers.CleanPrefix(typed), Stat: c.long || c.human || c.out.json}
	printFiles := c.printAll
	if c.byFolder {
		opts.Prefix = bucket.FolderPrefix(typed)
		printFiles = func(files listing) error { return c.printChildren(files, opts.Prefix) }
	}
	files, err := c.find(ctx, from, opts)
	if err == nil {
		err = printFiles(files)
	}
	if err == nil && !c.printed {
		c.nameOtherBuckets(ctx, from)
	}
	return err
}

type listing = iter.Seq2[client.FileInfo, error]

func (c *lsCommand) find(ctx context.Context, from bucket.Bucket, opts client.ListOptions) (listing, error) {
	if !c.deleted {
		return from.List(ctx, opts), nil
	}
	past, err := history.Of(ctx, from)
	if err != nil {
		return nil, err
	}
	list, err := past.ListVersions(ctx, client.VersionQuery{Prefix: opts.Prefix, Deleted: true})
	if err == nil && history.IsOff(from.Address(), list) {
		c.out.warn("", history.WhyOff)
	}
	return history.AsDeleted(list), err
}

func (c *lsCommand) printAll(files listing) error {
	for file, err := range files {
		if err == nil {
			err = c.print(bucket.Child{FileInfo: file})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *lsCommand) printChildren(files listing, prefix string) error {
	children, err := bucket.Children(files, prefix)
	for i := 0; i < len(children) && err == nil; i++ {
		err = c.print(children[i])
	}
	return err
}

func (c *lsCommand) print(file bucket.Child) error {
	c.printed = true
	line := listedFile{Name: file.Name, ETag: file.ETag, Modified: file.ModTime, Files: file.Files, long: c.long || c.human, human: c.human}
	if file.Size >= 0 {
		line.Size = &file.Size
	}
	if c.marks {
		line.Private = new(auth.Covers(c.private, file.Name))
	}
	return c.out.print(line)
}
