package download

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// ErrCannotList reports a folder, and a client without a key.
var ErrCannotList = errors.New("a folder must be listed, which takes its owner's key")

// Found is what a remote name stands for.
type Found struct {
	// File is open, or nil for a folder.
	File *client.File

	prefix string
	listed []client.FileInfo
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
		return d.findFolder(ctx, remote, err)
	}
	if err != nil {
		return Found{}, fmt.Errorf("%s: %w", remote, err)
	}
	d.opened = append(d.opened, file.Body)
	return Found{File: file}, nil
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
	files, err := bucket.ListAll(ctx, d.From, client.ListOptions{Prefix: prefix, Stat: d.WantSizes})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s: %w", remote, ifEmpty)
	}
	return Found{prefix: prefix, listed: files}, err
}
