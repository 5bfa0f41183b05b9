// Package upload stores local files, folders and streams in a bucket.
package upload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
	"unicode/utf8"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/keystream"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/filter"
	"github.com/stowhub/stowhub/internal/tools/spool"
)

// NotPermanent is the warning for a hub that ignores the wish for a permanent file.
const NotPermanent = "it is stored, but the hub has not made it permanent: it can be replaced or deleted there"

const (
	// maxReads is how often a file that keeps changing is tried.
	maxReads   = 3
	rereadWait = 200 * time.Millisecond
)

var errPublishKey = errors.New("this is the private key, and stored files are public")

// Stored is a file that has been uploaded.
type Stored struct {
	Name string `json:"name"`
	URL  string `json:"url,omitempty"`
	ETag string `json:"etag"`
	Size int64  `json:"size"`
}

// Job uploads one file.
type Job = batch.Job[Stored]

// Uploader plans uploads as jobs. Close it once they have run.
type Uploader struct {
	To bucket.Bucket
	// Options apply to every file. The content type defaults to that of the name.
	Options client.PutOptions
	// Rules leave out files, and parts of folders.
	Rules filter.Rules
	// IsKeyFile picks out the private key, which is never uploaded.
	IsKeyFile func(fs.FileInfo) bool
	Warn      func(name, warning string)

	spools []*keystream.TempFile
}

// Close removes what was buffered of streams.
func (u *Uploader) Close() {
	for _, file := range u.spools {
		file.Discard()
	}
}

// File plans the upload of anything but a folder. It keeps its own name if remote is "" or a folder.
func (u *Uploader) File(ctx context.Context, local string, info fs.FileInfo, remote string) ([]Job, error) {
	if remote == "" || bucket.NamesFolder(remote) {
		remote += filepath.Base(local)
	}
	if info.Mode().IsRegular() {
		return []Job{u.FileJob(local, bucket.CleanName(remote), info.Size())}, nil
	}
	pipe, err := os.Open(local)
	if err != nil {
		return nil, err
	}
	defer func() { _ = pipe.Close() }()
	return u.Stream(ctx, pipe, remote)
}

// Stream reads pipe to its end, and plans its upload.
func (u *Uploader) Stream(ctx context.Context, pipe io.Reader, remote string) ([]Job, error) {
	redirected, _ := pipe.(*os.File)
	before, err := redirected.Stat()
	isFile := err == nil && before.Mode().IsRegular()
	if err == nil && u.IsKeyFile(before) {
		return nil, errPublishKey
	}
	hubInfo, err := u.To.Info(ctx)
	if err != nil {
		return nil, err
	}
	file, err := spool.Fill(ctx, pipe, hubInfo.MaxUploadBytes())
	if err != nil {
		return nil, err
	}
	u.spools = append(u.spools, file)
	name := bucket.CleanName(remote)
	if isFile {
		if err := checkUnchanged(redirected, before); err != nil {
			return nil, fmt.Errorf("%s is not stored: standard input: %w", name, err)
		}
	}
	return []Job{{Name: name, Size: file.Size(), Run: func(ctx context.Context, meter batch.Meter) (Stored, error) {
		return u.put(ctx, name, "", time.Time{}, meter.Section(file, file.Size()))
	}}}, nil
}

// CheckName refuses a name that is not UTF-8, which a hub would refuse or, worse, change into another.
func CheckName(name string) error {
	if !utf8.ValidString(name) {
		return fmt.Errorf("%w: it is not UTF-8; rename it, or keep it with 'stowhub backup'", client.ErrBadName)
	}
	return nil
}

// FileJob stores a regular file, and reads it again if it changes meanwhile.
func (u *Uploader) FileJob(local, name string, size int64) Job {
	return Job{Name: name, Size: size, Run: func(ctx context.Context, meter batch.Meter) (Stored, error) {
		hubInfo, err := u.To.Info(ctx)
		if err != nil {
			return Stored{}, err
		}
		for read := 1; ; read++ {
			stored, err := u.putFile(ctx, local, name, hubInfo.MaxUploadBytes(), meter)
			switch {
			case !errors.Is(err, errChanged):
				return stored, err
			case read == maxReads:
				return Stored{}, keptChanging(local)
			case !pause.For(ctx, time.Duration(read)*rereadWait):
				return Stored{}, ctx.Err()
			}
		}
	}}
}

func (u *Uploader) putFile(ctx context.Context, local, name string, limit int64, meter batch.Meter) (Stored, error) {
	file, err := os.Open(local)
	if err != nil {
		return Stored{}, err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return Stored{}, err
	}
	if u.IsKeyFile(info) {
		return Stored{}, errPublishKey
	}
	steady, err := newSteadyFile(ctx, file, info, limit)
	if err != nil {
		return Stored{}, err
	}
	stored, err := u.put(ctx, name, local, info.ModTime(), meter.Section(steady, info.Size()))
	return stored, steady.blame(err)
}

func (u *Uploader) put(ctx context.Context, name, local string, modified time.Time, content *io.SectionReader) (Stored, error) {
	if err := CheckName(name); err != nil {
		return Stored{}, err
	}
	opts := u.Options
	opts.Modified = modified
	opts.ContentType = cmp.Or(opts.ContentType, mediatype.Of(name), mediatype.Of(local))
	stored, err := u.To.Put(ctx, name, content, opts)
	if err == nil && opts.Permanent && !stored.Permanent {
		u.Warn(name, NotPermanent)
	}
	return Stored{Name: name, URL: stored.URL, ETag: stored.ETag, Size: content.Size()}, err
}
