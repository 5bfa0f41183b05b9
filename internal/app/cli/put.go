package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"mime"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

var errPublishKey = errors.New("this is the private key, and stored files are public")

type storedFile struct {
	Name string `json:"name"`
	URL  string `json:"url,omitempty"`
	ETag string `json:"etag"`
	Size int64  `json:"size"`
}

func (f storedFile) text() string { return cmp.Or(f.URL, f.Name) }

type putCommand struct {
	*app
	opts     client.PutOptions
	parallel int
	hub      bucket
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
	if c.hub, err = c.openBucket(ctx, toWrite); err != nil {
		return err
	}
	if local == pipeArgument {
		if remote == "" || namesFolder(remote) {
			return usagef("standard input needs a file name: stowhub put - NAME")
		}
		return c.putPipe(ctx, c.stdin, remoteName(remote))
	}
	if info.IsDir() {
		return c.putFolder(ctx, local, remote)
	}
	if remote == "" || namesFolder(remote) {
		remote += filepath.Base(local)
	}
	if info.Mode().IsRegular() {
		return c.out.runBatch(ctx, []job{c.fileJob(local, remoteName(remote), info.Size())}, 1)
	}
	pipe, err := os.Open(local)
	if err != nil {
		return err
	}
	defer func() { _ = pipe.Close() }()
	return c.putPipe(ctx, pipe, remoteName(remote))
}

func (c *putCommand) putPipe(ctx context.Context, pipe io.Reader, name string) error {
	if redirected, ok := pipe.(*os.File); ok {
		if info, err := redirected.Stat(); err == nil && c.isKeyFile(info) {
			return errPublishKey
		}
	}
	hubInfo, err := c.hub.Info(ctx)
	if err != nil {
		return err
	}
	file, err := spool(ctx, pipe, hubInfo.MaxUploadBytes())
	if err != nil {
		return err
	}
	defer file.Discard()
	return c.out.runBatch(ctx, []job{{name: name, size: file.Size(), run: func(ctx context.Context, progress *meter) (result, error) {
		return c.upload(ctx, name, "", io.NewSectionReader(meteredFile{file, progress}, 0, file.Size()))
	}}}, 1)
}

func (c *putCommand) putFolder(ctx context.Context, folder, remote string) error {
	if c.opts.IfMatch != "" {
		return usagef("--if-match is for one file, and %s is a folder", folder)
	}
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return err
	}
	// A hub that is down is one failure, not one for each file.
	if _, err := c.hub.Info(ctx); err != nil {
		return err
	}
	jobs, err := c.folderJobs(ctx, folder, folderPrefix(cmp.Or(remote, filepath.Base(absolute))))
	if err != nil {
		return err
	}
	if len(jobs) == 0 {
		c.out.warn(folder, "the folder holds no files to store")
	}
	return c.out.runBatch(ctx, jobs, c.parallel)
}

func (c *putCommand) folderJobs(ctx context.Context, folder, prefix string) ([]job, error) {
	var jobs []job
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		local := filepath.Join(folder, filepath.FromSlash(name))
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		switch {
		case err != nil:
			jobs = append(jobs, failedJob(local, err))
		case info.IsDir():
		case !info.Mode().IsRegular():
			// A link could publish what lies outside the folder.
			c.out.warn(local, "skipped: links and special files are not stored")
		case c.isKeyFile(info):
			c.out.warn(local, "skipped: "+errPublishKey.Error())
		default:
			jobs = append(jobs, c.fileJob(local, prefix+name, info.Size()))
		}
		return ctx.Err()
	})
	return jobs, err
}

func (c *putCommand) fileJob(local, name string, size int64) job {
	return job{name: name, size: size, run: func(ctx context.Context, progress *meter) (result, error) {
		file, err := os.Open(local)
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Close() }()
		info, err := file.Stat()
		if err != nil {
			return nil, err
		}
		if c.isKeyFile(info) {
			return nil, errPublishKey
		}
		return c.upload(ctx, name, local, io.NewSectionReader(meteredFile{file, progress}, 0, info.Size()))
	}}
}

const notPermanent = "it is stored, but the hub has not made it permanent: it can be replaced or deleted there"

func (c *putCommand) upload(ctx context.Context, name, local string, content *io.SectionReader) (result, error) {
	opts := c.opts
	opts.ContentType = cmp.Or(opts.ContentType, mediatype.Of(name), mediatype.Of(local))
	stored, err := c.hub.Put(ctx, name, content, opts)
	if err == nil && opts.Permanent && !stored.Permanent {
		c.out.warn(name, notPermanent)
	}
	return storedFile{Name: name, URL: stored.URL, ETag: stored.ETag, Size: content.Size()}, err
}
