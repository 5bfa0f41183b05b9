package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/upload"
)

type storedFile upload.Stored

func (f storedFile) text() string { return cmp.Or(f.URL, f.Name) }

type putCommand struct {
	*app
	opts     client.PutOptions
	parallel int
	filter   *filterFlags
	risks    *risks
}

func (a *app) newPutCommand() *cobra.Command {
	c := &putCommand{app: a}
	cmd := &cobra.Command{
		Use:   "put LOCAL [REMOTE] | put LOCAL... DIR/",
		Short: "Store a file, a folder or standard input, and print the public URLs",
		Long: `Store a file, a folder or standard input ("-"), and print the public URLs.
Anyone can read what is stored, unless 'stowhub private' covers it.

REMOTE defaults to LOCAL's own name. A file goes inside a REMOTE that ends in "/".
A folder's contents go under REMOTE, where "/" is the top.
Several files and folders go inside DIR/, each under its own name.`,
		Example: "  stowhub put cat.png\n  stowhub put ./public site\n  stowhub put *.txt notes/\n  date | stowhub put - now.txt",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			// An unset shell variable must not turn a conditional write into a blind one.
			if cmd.Flags().Changed("if-match") && (c.opts.IfMatch == "" || c.opts.IfAbsent) {
				return usagef("--if-match needs an ETag, and excludes --if-absent")
			}
			if _, _, err := mime.ParseMediaType(c.opts.ContentType); err != nil && c.opts.ContentType != "" {
				return usagef("--content-type %q: %w", c.opts.ContentType, err)
			}
			locals, remote, err := c.splitArguments(args)
			if err != nil {
				return err
			}
			return c.put(cmd.Context(), locals, remote)
		},
	}
	cmd.Flags().StringVar(&c.opts.ContentType, "content-type", "", "content `TYPE` (default: from the name)")
	cmd.Flags().StringVar(&c.opts.IfMatch, "if-match", "", "replace the file only if it still has this `ETAG`")
	cmd.Flags().BoolVar(&c.opts.IfAbsent, "if-absent", false, "never replace a file")
	cmd.Flags().BoolVar(&c.opts.Permanent, "permanent", false, "store files that nobody but the operator can replace or delete")
	cmd.Flags().BoolVar(&c.store.compress, "compress", false, "with --store: compress harder, also where the content is stored already")
	c.filter, c.risks = addFilterFlags(cmd), a.addRisks(cmd)
	c.addStoreFlags(cmd)
	addParallelFlag(cmd, &c.parallel, defaultParallel)
	return cmd
}

// splitArguments takes the last of several arguments for the remote name.
func (c *putCommand) splitArguments(args []string) (locals []string, remote string, err error) {
	if locals = args; len(args) > 1 {
		locals, remote = args[:len(args)-1], args[len(args)-1]
	}
	switch {
	case len(locals) > 1 && !bucket.NamesFolder(remote):
		err = usagef("several files go into a folder, so the last argument must end in /: stowhub put FILE... DIR/")
	case len(locals) > 1 && (c.opts.IfMatch != "" || slices.Contains(locals, pipeArgument)):
		err = usagef("--if-match and standard input are for one file")
	case locals[0] == pipeArgument && (remote == "" || bucket.NamesFolder(remote)):
		err = usagef("standard input needs a file name: stowhub put - NAME")
	case len(args) > 1 && remote == "":
		c.out.warnIf("REMOTE is empty, so the local name is used")
	}
	return locals, remote, err
}

// noteSlips looks for what a pattern or an unset variable has made of the arguments.
func (c *putCommand) noteSlips(sources []upload.Source, remote string) {
	for _, source := range sources {
		c.risks.noteIf(widenedLocally(source.Path))
	}
	if strings.HasPrefix(remote, ":") {
		c.risks.note("the colon of %s becomes part of the name, so no private prefix without it applies; only sync takes one", remote)
	}
	if strings.HasSuffix(remote, "//") || isRootFolder(remote) {
		c.out.warnIf(fmt.Sprintf("%q stores directly in %s", remote, cmp.Or(bucket.FolderPrefix(remote), "the top of the bucket")))
		return
	}
	last, err := os.Stat(remote)
	if err != nil || len(sources) == 0 || os.SameFile(last, sources[0].Info) {
		return
	}
	// "put a.txt docs/" is plain enough, but the pattern */ ends every name that way.
	if !bucket.NamesFolder(remote) || bucket.NamesFolder(sources[0].Path) {
		c.risks.note("%s exists here too, but it is taken as the remote name for %s, and is not stored itself; to store both, end with a folder: stowhub put FILE... DIR/",
			remote, sources[0].Path)
	}
}

func (c *putCommand) put(ctx context.Context, locals []string, remote string) error {
	rules, err := c.filter.rules()
	if err != nil {
		return err
	}
	// The sources come first, so that a mistyped one creates no store.
	var sources []upload.Source
	if locals[0] != pipeArgument {
		if sources, err = upload.Sources(locals); errors.Is(err, upload.ErrSameName) {
			return usageError{err}
		} else if err != nil {
			return err
		}
		if sources[0].Info.IsDir() && c.opts.IfMatch != "" {
			return usagef("--if-match is for one file, and %s is a folder", locals[0])
		}
	}
	c.noteSlips(sources, remote)
	if err := c.risks.accept(ctx); err != nil {
		return err
	}
	target, err := c.openBucket(ctx, toWrite)
	if err != nil {
		return err
	}
	uploader := upload.Uploader{To: target, Options: c.opts, Rules: rules, IsKeyFile: c.isKeyFile, Warn: c.out.warn}
	defer uploader.Close()
	var jobs []upload.Job
	if sources == nil {
		jobs, err = uploader.Stream(ctx, c.stdin, remote)
	} else {
		jobs, err = uploader.Plan(ctx, sources, remote)
	}
	if err != nil {
		return err
	}
	// One file that is named is meant.
	if len(sources) > 1 || (len(sources) == 1 && sources[0].Info.IsDir()) {
		c.risks.noteSecrets(ctx, target, batch.Names(jobs))
	}
	if err := c.risks.accept(ctx); err != nil {
		return err
	}
	return runBatch(ctx, c.out, jobs, c.parallel, func(file upload.Stored) result { return storedFile(file) })
}
