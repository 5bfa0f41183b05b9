// Package hubcopy copies a key's bucket from one Gaia hub to another, and verifies each copy.
package hubcopy

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/transfer"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/spool"
	"github.com/stowhub/stowhub/internal/tools/upload"
)

// Result tells whether a file was copied, or was there already.
type Result struct {
	Name   string `json:"name"`
	Copied bool   `json:"copied"`
}

// Job copies one file.
type Job = batch.Job[Result]

// Copy deletes nothing, so it can be run again to resume.
type Copy struct {
	From, To *client.Client
	// Overwrite replaces the files that differ at the target.
	Overwrite bool
	// WantSizes gives the jobs their sizes, which makes the listing slower.
	WantSizes bool
	Warn      func(name, warning string)

	// unprotected are the private prefixes that the target could not take.
	unprotected []string
}

// Prepare marks the private prefixes at the target, and returns a job for each file.
func (c *Copy) Prepare(ctx context.Context) ([]Job, error) {
	if _, err := c.To.Info(ctx); err != nil {
		return nil, err
	}
	files, err := bucket.ListAll(ctx, c.From, client.ListOptions{Stat: c.WantSizes})
	if err == nil {
		err = c.copyPrivacy(ctx)
	}
	if err != nil {
		return nil, err
	}
	if len(files) == 0 {
		c.Warn("", "the bucket has no files on that hub")
	}
	jobs := make([]Job, len(files))
	for i, file := range files {
		jobs[i] = Job{Name: file.Name, Size: file.Size, Run: func(ctx context.Context, meter batch.Meter) (Result, error) {
			copied, err := c.copyFile(ctx, file.Name, meter)
			return Result{file.Name, copied}, err
		}}
	}
	return jobs, nil
}

// copyPrivacy comes first, so that no private file is public for a moment.
func (c *Copy) copyPrivacy(ctx context.Context) error {
	prefixes, err := c.From.PrivatePrefixes(ctx)
	if err != nil && !errors.Is(err, client.ErrNotFound) {
		return err
	}
	for _, prefix := range prefixes {
		if _, err := c.To.SetPrivate(ctx, prefix, true); err != nil {
			c.Warn(cmp.Or(prefix, "/"), "the target cannot keep it private: "+err.Error())
			c.unprotected = append(c.unprotected, prefix)
		}
	}
	return nil
}

func (c *Copy) copyFile(ctx context.Context, name string, meter batch.Meter) (copied bool, err error) {
	if auth.Covers(c.unprotected, bucket.CleanName(name)) {
		return false, errors.New("not copied: it is private, and the target would serve it to anyone")
	}
	info, err := c.To.Info(ctx)
	if err != nil {
		return false, err
	}
	file, err := c.From.Get(ctx, c.From.Address(), name, client.Range{})
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Body.Close() }()
	hash := sha256.New()
	local, err := spool.Fill(ctx, io.TeeReader(meter.Reader(file.Body), hash), info.MaxUploadBytes())
	if err != nil {
		return false, err
	}
	defer local.Discard()
	ours, err := describe(ctx, c.From, file.FileInfo)
	if err != nil {
		return false, err
	}
	sum := hash.Sum(nil)
	theirs, same, err := c.targetHolds(ctx, name, sum)
	if errors.Is(err, client.ErrUnavailable) {
		return false, err
	}
	if same && (transfer.Alike(ours, theirs) || !c.Overwrite) {
		c.warnOfLosses(name, ours, theirs)
		return false, nil
	}
	target := drivers.Path{Bucket: c.To.Address(), Name: name}
	stored, err := transfer.Send(ctx, hubWriter{c.To}, target, ours, io.NewSectionReader(local, 0, local.Size()), drivers.Condition{IfAbsent: !c.Overwrite})
	if errors.Is(err, client.ErrPrecondition) {
		err = fmt.Errorf("%w: the target has another file of this name; --overwrite replaces it", client.ErrPrecondition)
	}
	if err != nil {
		return false, err
	}
	if theirs, same, err = c.targetHolds(ctx, name, sum); !same {
		return true, errors.Join(errors.New("the copy does not read back as it was written"), err)
	}
	theirs.Permanent = stored.Permanent
	c.warnOfLosses(name, ours, theirs)
	return true, nil
}

func (c *Copy) warnOfLosses(name string, ours, theirs drivers.FileInfo) {
	if ours.Permanent && !theirs.Permanent {
		c.Warn(name, upload.NotPermanent)
	}
	if ours.Metadata != theirs.Metadata {
		c.Warn(name, "the target's copy lacks its Content-Encoding or its S3 metadata")
	}
}

func (c *Copy) targetHolds(ctx context.Context, name string, sum []byte) (drivers.FileInfo, bool, error) {
	file, err := c.To.Get(ctx, c.To.Address(), name, client.Range{})
	if err != nil {
		return drivers.FileInfo{}, false, err
	}
	theirSum, err := transfer.Checksum(file.Body)
	if err != nil {
		return drivers.FileInfo{}, false, err
	}
	theirs, err := describe(ctx, c.To, file.FileInfo)
	return theirs, err == nil && bytes.Equal(theirSum, sum), err
}
