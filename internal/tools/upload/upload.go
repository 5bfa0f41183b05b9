// Package upload stores local files, folders and streams in a bucket.
package upload

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/keystream"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/spool"
)

// NotPermanent is the warning for a hub that ignores the wish for a permanent file.
const NotPermanent = "it is stored, but the hub has not made it permanent: it can be replaced or deleted there"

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
		return []Job{u.fileJob(local, bucket.CleanName(remote), info.Size())}, nil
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
	if redirected, ok := pipe.(*os.File); ok {
		if info, err := redirected.Stat(); err == nil && u.IsKeyFile(info) {
			return nil, errPublishKey
		}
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
	return []Job{{Name: name, Size: file.Size(), Run: func(ctx context.Context, meter batch.Meter) (Stored, error) {
		return u.put(ctx, name, "", meter.Section(file, file.Size()))
	}}}, nil
}

func (u *Uploader) fileJob(local, name string, size int64) Job {
	return Job{Name: name, Size: size, Run: func(ctx context.Context, meter batch.Meter) (Stored, error) {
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
		return u.put(ctx, name, local, meter.Section(file, info.Size()))
	}}
}

func (u *Uploader) put(ctx context.Context, name, local string, content *io.SectionReader) (Stored, error) {
	opts := u.Options
	opts.ContentType = cmp.Or(opts.ContentType, mediatype.Of(name), mediatype.Of(local))
	stored, err := u.To.Put(ctx, name, content, opts)
	if err == nil && opts.Permanent && !stored.Permanent {
		u.Warn(name, NotPermanent)
	}
	return Stored{Name: name, URL: stored.URL, ETag: stored.ETag, Size: content.Size()}, err
}
