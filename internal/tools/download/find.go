package download

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/marker"
)

// ErrCannotList reports a folder, and a client without a key.
var ErrCannotList = errors.New("a folder must be listed, which takes its owner's key")

// Found is what a remote name stands for.
type Found struct {
	// File is open, or nil for a folder.
	File *client.File
	// IsLink is set if File is the marker of a link.
	IsLink bool

	mayBeMarked bool
	prefix      string
	listed      []client.FileInfo
}

// Find takes remote for a folder if it ends in "/" or no file has that name.
func (d *Downloader) Find(ctx context.Context, remote string) (Found, error) {
	canList := d.From.Address() != ""
	if bucket.NamesFolder(remote) {
		if !canList {
			return Found{}, ErrCannotList
		}
		return d.findFolder(ctx, remote, client.ErrNotFound)
	}
	name := bucket.CleanName(remote)
	file, err := d.From.Get(ctx, d.Address, name, client.Range{})
	// S3 answers 403 for a file that is missing.
	if canList && (errors.Is(err, client.ErrNotFound) || errors.Is(err, client.ErrDenied) || d.failedAsAFolder(ctx, name, err)) {
		found, err := d.findFolder(ctx, remote, err)
		if errors.Is(err, client.ErrNotFound) && !d.Raw {
			if link, linkErr := d.From.Get(ctx, d.Address, name+marker.LinkSuffix, client.Range{}); linkErr == nil {
				d.opened = append(d.opened, link.Body)
				return Found{File: link, IsLink: true}, nil
			}
		}
		return found, err
	}
	if err != nil {
		return Found{}, fmt.Errorf("%s: %w", remote, err)
	}
	d.opened = append(d.opened, file.Body)
	return Found{File: file, mayBeMarked: canList && !d.Raw}, nil
}

// isExecutable looks for the marker of one file.
func (d *Downloader) isExecutable(ctx context.Context, name string) bool {
	mark, err := d.From.Get(ctx, d.Address, name+marker.ExecSuffix, client.Range{})
	if err != nil {
		return false
	}
	_ = mark.Body.Close()
	return mark.Size == 0
}

// failedAsAFolder allows for Gaia's reader, which drops the connection when it is asked for one.
func (d *Downloader) failedAsAFolder(ctx context.Context, name string, err error) bool {
	if !errors.Is(err, client.ErrUnavailable) {
		return false
	}
	files, err := bucket.ListAll(ctx, d.From, client.ListOptions{Prefix: name})
	return err == nil && !slices.ContainsFunc(files, func(file client.FileInfo) bool { return file.Name == name })
}

// findFolder fails with ifEmpty if there is no such folder.
func (d *Downloader) findFolder(ctx context.Context, remote string, ifEmpty error) (Found, error) {
	prefix := bucket.FolderPrefix(remote)
	info, err := d.From.Info(ctx)
	if err != nil {
		return Found{}, err
	}
	opts := client.ListOptions{Prefix: prefix, Stat: d.WantSizes || info.Features.ListsModified}
	files, err := bucket.ListAll(ctx, d.From, opts)
	// Only its size tells a marker from a file with such a name.
	if err == nil && !opts.Stat && slices.ContainsFunc(files, func(file client.FileInfo) bool {
		kind, _ := marker.Read(file, prefix)
		return kind != marker.File
	}) {
		opts.Stat = true
		files, err = bucket.ListAll(ctx, d.From, opts)
	}
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s: %w", remote, ifEmpty)
	}
	return Found{prefix: prefix, listed: files}, err
}
