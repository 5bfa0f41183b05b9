package cli

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

type copiedFile struct {
	Name   string `json:"name"`
	Copied bool   `json:"copied"`
}

func (f copiedFile) text() string {
	if f.Copied {
		return "copied " + f.Name
	}
	return "same   " + f.Name
}

type copyCommand struct {
	*app
	from, to  *client.Client
	overwrite bool
	// unprotected are the private prefixes that the target could not take.
	unprotected []string
}

func (a *app) newCopyCommand() *cobra.Command {
	c := &copyCommand{app: a}
	var from, to string
	var parallel int
	cmd := &cobra.Command{
		Use:   "copy --from URL --to URL",
		Short: "Copy the key's bucket from one Gaia hub to another",
		Long: `Copy every file of the key's bucket from one Gaia hub to another, and verify each copy.
Nothing is deleted. Run it again to resume.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if from == "" || to == "" || strings.TrimRight(from, "/") == strings.TrimRight(to, "/") {
				return usagef("copy needs the URLs of two hubs, as --from and --to")
			}
			key, err := a.loadKey()
			if err == nil {
				c.from, err = a.connectTo(from, key)
			}
			if err == nil {
				c.to, err = a.connectTo(to, key)
			}
			if err != nil {
				return err
			}
			return c.copyBucket(cmd.Context(), parallel)
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "`URL` of the hub to read")
	cmd.Flags().StringVar(&to, "to", "", "`URL` of the hub to write")
	cmd.Flags().BoolVar(&c.overwrite, "overwrite", false, "replace files that differ at the target")
	addParallelFlag(cmd, &parallel, defaultParallel)
	return cmd
}

func (c *copyCommand) copyBucket(ctx context.Context, parallel int) error {
	if _, err := c.to.Info(ctx); err != nil {
		return err
	}
	files, err := listFolder(ctx, c.from, client.ListOptions{Stat: c.out.showsProgress()})
	if err == nil {
		err = c.copyPrivacy(ctx)
	}
	if err != nil {
		return err
	}
	if len(files) == 0 {
		c.out.warn("", "the bucket has no files on that hub")
	}
	jobs := make([]job, len(files))
	for i, file := range files {
		jobs[i] = job{name: file.Name, size: file.Size, run: func(ctx context.Context, progress *meter) (result, error) {
			copied, err := c.copyFile(ctx, file.Name, progress)
			return copiedFile{file.Name, copied}, err
		}}
	}
	return c.out.runBatch(ctx, jobs, parallel)
}

// copyPrivacy comes first, so that no private file is public for a moment.
func (c *copyCommand) copyPrivacy(ctx context.Context) error {
	prefixes, err := c.from.PrivatePrefixes(ctx)
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		return err
	}
	for _, prefix := range prefixes {
		if _, err := c.to.SetPrivate(ctx, prefix, true); err != nil {
			c.out.warn(privatePrefix{prefix}.text(), "the target cannot keep it private: "+err.Error())
			c.unprotected = append(c.unprotected, prefix)
		}
	}
	return nil
}

func (c *copyCommand) copyFile(ctx context.Context, name string, progress *meter) (copied bool, err error) {
	if auth.Covers(c.unprotected, remoteName(name)) {
		return false, errors.New("not copied: it is private, and the target would serve it to anyone")
	}
	info, err := c.to.Info(ctx)
	if err != nil {
		return false, err
	}
	file, err := c.from.Get(ctx, c.from.Address(), name, client.Range{})
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Body.Close() }()
	hash := sha256.New()
	local, err := spool(ctx, io.TeeReader(file.Body, io.MultiWriter(hash, progress)), info.MaxUploadBytes())
	if err != nil {
		return false, err
	}
	defer local.Discard()
	theirs, same, err := c.targetHolds(ctx, name, hash.Sum(nil))
	if alike := theirs.ContentType == file.ContentType && theirs.Permanent == file.Permanent; (same && (alike || !c.overwrite)) || errors.Is(err, client.ErrUnavailable) {
		if same && file.Permanent && !theirs.Permanent {
			c.out.warn(name, notPermanent)
		}
		return false, err
	}
	stored, err := c.to.Put(ctx, name, io.NewSectionReader(local, 0, local.Size()), client.PutOptions{ContentType: file.ContentType, IfAbsent: !c.overwrite, Permanent: file.Permanent})
	if errors.Is(err, client.ErrPrecondition) {
		err = fmt.Errorf("%w: the target has another file of this name; --overwrite replaces it", client.ErrPrecondition)
	}
	if err != nil {
		return false, err
	}
	if file.Permanent && !stored.Permanent {
		c.out.warn(name, notPermanent)
	}
	if _, same, err := c.targetHolds(ctx, name, hash.Sum(nil)); !same {
		return true, errors.Join(errors.New("the copy does not read back as it was written"), err)
	}
	return true, nil
}

func (c *copyCommand) targetHolds(ctx context.Context, name string, sum []byte) (client.FileInfo, bool, error) {
	file, err := c.to.Get(ctx, c.to.Address(), name, client.Range{})
	if err != nil {
		return client.FileInfo{}, false, err
	}
	defer func() { _ = file.Body.Close() }()
	hash := sha256.New()
	_, err = io.Copy(hash, file.Body)
	return file.FileInfo, err == nil && bytes.Equal(hash.Sum(nil), sum), err
}
