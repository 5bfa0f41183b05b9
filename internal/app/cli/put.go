package cli

import (
	"cmp"
	"context"
	"io/fs"
	"mime"
	"os"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/upload"
)

type storedFile upload.Stored

func (f storedFile) text() string { return cmp.Or(f.URL, f.Name) }

type putCommand struct {
	*app
	opts     client.PutOptions
	parallel int
}

func (a *app) newPutCommand() *cobra.Command {
	c := &putCommand{app: a}
	cmd := &cobra.Command{
		Use:   "put LOCAL [REMOTE]",
		Short: "Store a file, a folder or standard input, and print the public URLs",
		Long: `Store a file, a folder or standard input ("-"), and print the public URLs.
Anyone can read what is stored, unless 'stowhub private' covers it.

REMOTE defaults to LOCAL's own name. A file goes inside a REMOTE that ends in "/".
A folder's contents go under REMOTE, where "/" is the top.`,
		Example: "  stowhub put cat.png\n  stowhub put ./public site\n  date | stowhub put - now.txt",
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			// An unset shell variable must not turn a conditional write into a blind one.
			if cmd.Flags().Changed("if-match") && (c.opts.IfMatch == "" || c.opts.IfAbsent) {
				return usagef("--if-match needs an ETag, and excludes --if-absent")
			}
			if _, _, err := mime.ParseMediaType(c.opts.ContentType); err != nil && c.opts.ContentType != "" {
				return usagef("--content-type %q: %w", c.opts.ContentType, err)
			}
			return c.put(cmd.Context(), args[0], secondArgument(args))
		},
	}
	cmd.Flags().StringVar(&c.opts.ContentType, "content-type", "", "content `TYPE` (default: from the name)")
	cmd.Flags().StringVar(&c.opts.IfMatch, "if-match", "", "replace the file only if it still has this `ETAG`")
	cmd.Flags().BoolVar(&c.opts.IfAbsent, "if-absent", false, "never replace a file")
	cmd.Flags().BoolVar(&c.opts.Permanent, "permanent", false, "store files that nobody but the operator can replace or delete")
	cmd.Flags().BoolVar(&c.store.compress, "compress", false, "with --store: compress harder, also where the content is stored already")
	c.addStoreFlags(cmd)
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

func (c *putCommand) put(ctx context.Context, local, remote string) (err error) {
	// The source comes first, so that a mistyped one creates no store.
	var info fs.FileInfo
	if local != pipeArgument {
		if info, err = os.Stat(local); err != nil {
			return err
		}
	}
	target, err := c.openBucket(ctx, toWrite)
	if err != nil {
		return err
	}
	uploader := upload.Uploader{To: target, Options: c.opts, IsKeyFile: c.isKeyFile, Warn: c.out.warn}
	defer uploader.Close()
	var jobs []upload.Job
	switch {
	case local == pipeArgument && (remote == "" || bucket.NamesFolder(remote)):
		return usagef("standard input needs a file name: stowhub put - NAME")
	case local == pipeArgument:
		jobs, err = uploader.Stream(ctx, c.stdin, remote)
	case !info.IsDir():
		jobs, err = uploader.File(ctx, local, info, remote)
	case c.opts.IfMatch != "":
		return usagef("--if-match is for one file, and %s is a folder", local)
	default:
		jobs, err = uploader.Folder(ctx, local, remote)
	}
	if err != nil {
		return err
	}
	return runBatch(ctx, c.out, jobs, c.parallel, func(file upload.Stored) result { return storedFile(file) })
}
