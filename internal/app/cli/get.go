package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

type fetchedFile struct {
	Name        string `json:"name"`
	Path        string `json:"path"`
	ETag        string `json:"etag"`
	ContentType string `json:"contentType"`
	Size        int64  `json:"size"`
}

func (f fetchedFile) text() string { return f.Path }

type getCommand struct {
	*app
	parallel int
	hub      bucket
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
	canList := c.hub.Address() != ""
	if namesFolder(remote) {
		if !canList {
			return usagef("a folder must be listed, which takes its owner's key in place of --address")
		}
		return c.getFolder(ctx, remote, local, client.ErrNotFound)
	}
	file, err := c.hub.Get(ctx, c.address, remoteName(remote), client.Range{})
	// S3 answers 403 for a file that is missing.
	if canList && (errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrDenied) || c.failedAsAFolder(ctx, remoteName(remote), err)) {
		return c.getFolder(ctx, remote, local, err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", remote, err)
	}
	defer func() { _ = file.Body.Close() }()
	if local == pipeArgument {
		_, err := io.Copy(c.out.stdout, file.Body)
		return err
	}
	save := func(_ context.Context, progress *meter) (result, error) { return c.saveOne(file, local, progress) }
	return c.out.runBatch(ctx, []job{{name: file.Name, size: file.Size, run: save}}, 1)
}

// failedAsAFolder allows for Gaia's reader, which drops the connection when it is asked for one.
func (c *getCommand) failedAsAFolder(ctx context.Context, name string, err error) bool {
	if !errors.Is(err, client.ErrUnavailable) {
		return false
	}
	files, err := listFolder(ctx, c.hub, client.ListOptions{Prefix: name})
	return err == nil && !slices.ContainsFunc(files, func(file client.FileInfo) bool { return file.Name == name })
}

// saveOne writes a file where the user said, which may be a folder, a link or a device.
func (c *getCommand) saveOne(file *client.File, local string, progress *meter) (result, error) {
	info, err := os.Stat(local)
	exists := err == nil
	folder, name := local, baseName(file.Name)
	switch {
	case local == "" || os.IsPathSeparator(local[len(local)-1]) || (exists && info.IsDir()):
	case exists && !info.Mode().IsRegular():
		size, err := writeToDevice(local, io.TeeReader(file.Body, progress))
		return fetched(file, local, size), err
	default:
		if target, err := filepath.EvalSymlinks(local); err == nil {
			local = target
		}
		folder, name = filepath.Split(local)
	}
	target, err := c.openTarget(cmp.Or(folder, "."))
	if err != nil {
		return nil, err
	}
	defer target.close()
	return saveInto(target, name, file, progress)
}

// getFolder fails with ifEmpty if there is no such folder.
func (c *getCommand) getFolder(ctx context.Context, remote, local string, ifEmpty error) error {
	prefix := folderPrefix(remote)
	files, err := listFolder(ctx, c.hub, client.ListOptions{Prefix: prefix, Stat: c.out.showsProgress()})
	switch {
	case err != nil:
		return err
	case len(files) == 0:
		return fmt.Errorf("%s: %w", remote, ifEmpty)
	case local == pipeArgument:
		return usagef("%s is a folder, which cannot go to standard output", remote)
	}
	target, err := c.openTarget(cmp.Or(local, baseName(cmp.Or(prefix, c.address))))
	if err != nil {
		return err
	}
	defer target.close()

	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimPrefix(file.Name, prefix)
	}
	clashes := findClashes(names, target.ignoresCase())
	jobs := make([]job, len(files))
	for i, file := range files {
		jobs[i] = c.fileJob(target, names[i], file)
		if err := cmp.Or(checkLocalName(names[i]), clashes[names[i]]); err != nil {
			jobs[i] = failedJob(file.Name, err)
		}
	}
	return c.out.runBatch(ctx, jobs, c.parallel)
}

func (c *getCommand) fileJob(target *targetFolder, name string, listed client.FileInfo) job {
	return job{name: listed.Name, size: listed.Size, run: func(ctx context.Context, progress *meter) (result, error) {
		file, err := c.hub.Get(ctx, c.address, listed.Name, client.Range{})
		if err != nil {
			return nil, err
		}
		defer func() { _ = file.Body.Close() }()
		return saveInto(target, name, file, progress)
	}}
}

func saveInto(target *targetFolder, name string, file *client.File, progress *meter) (result, error) {
	size, err := target.replace(name, io.TeeReader(file.Body, progress))
	return fetched(file, filepath.Join(target.root.Name(), name), size), err
}

func fetched(file *client.File, path string, size int64) fetchedFile {
	return fetchedFile{Name: file.Name, Path: path, ETag: file.ETag, ContentType: file.ContentType, Size: size}
}

// writeToDevice writes in place, since a rename would replace the device or named pipe itself.
func writeToDevice(path string, content io.Reader) (int64, error) {
	device, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return 0, err
	}
	size, err := io.Copy(device, content)
	return size, errors.Join(err, device.Close())
}
