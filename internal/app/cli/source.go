package cli

import (
	"context"
	"errors"
	"io"
	"net/url"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/download"
)

// source finds what get and cat are asked for: a name in a bucket, or a URL.
type source struct {
	*app
	downloader download.Downloader
}

func (a *app) addSource(cmd *cobra.Command) *source {
	a.addStoreFlags(cmd)
	cmd.Flag("address").Usage = "read one file of this `ADDRESS`, which needs no key; with --store, use its bucket"
	return &source{app: a, downloader: download.Downloader{IsKeyFile: a.isKeyFile, Warn: a.out.warn}}
}

// open chooses the bucket, unless every argument is a URL.
func (s *source) open(ctx context.Context, remotes []string) (err error) {
	needed := false
	for _, remote := range remotes {
		if remote == "" {
			return usagef("the name is empty")
		}
		needed = needed || !download.IsURL(remote)
	}
	d := &s.downloader
	switch {
	case !needed && s.address+s.store.dir != "":
		return usagef("a URL says where the file is, so it excludes --address and --store")
	case !needed:
	case s.address != "" && s.store.dir == "":
		if err := auth.CheckAddress(s.address); err != nil {
			return usagef("--address: %w", err)
		}
		d.Address = s.address
		d.From, err = s.connectAs(nil)
	default:
		if d.From, err = s.openBucket(ctx, toRead); err == nil {
			d.Address = d.From.Address()
		}
	}
	return err
}

func (s *source) find(ctx context.Context, remote string) (download.Found, error) {
	if download.IsURL(remote) {
		return s.findURL(ctx, remote)
	}
	found, err := s.downloader.Find(ctx, remote)
	if errors.Is(err, download.ErrCannotList) {
		err = usagef("a folder must be listed, which takes its owner's key in place of --address")
	}
	if errors.Is(err, client.ErrNotFound) {
		s.nameOtherBuckets(ctx, s.downloader.From)
	}
	return found, err
}

func (s *source) findURL(ctx context.Context, remote string) (download.Found, error) {
	address, err := url.Parse(remote)
	switch {
	case err != nil:
		return download.Found{}, usagef("the URL is malformed: %w", errors.Unwrap(err))
	case address.Host == "" || address.Path == "" || strings.HasSuffix(address.Path, "/"):
		return download.Found{}, usagef("the URL must be that of one file; a folder takes its name and its owner's key")
	}
	// A public file needs no key, so one that is missing or unreadable stops nothing.
	hub, err := s.connect()
	if err != nil {
		if hub, err = client.New(address.Scheme+"://"+address.Host, client.Options{}); err != nil {
			return download.Found{}, usageError{err}
		}
	}
	return s.downloader.FindURL(ctx, hub, address)
}

// show copies a file to standard output.
func (s *source) show(ctx context.Context, remote string) error {
	defer s.downloader.Close()
	// A link's marker holds a path, which is not the content that was asked for.
	s.downloader.Raw = true
	found, err := s.find(ctx, remote)
	if err != nil {
		return err
	}
	if found.File == nil {
		return usagef("%s is a folder, which cannot go to standard output", remote)
	}
	_, err = io.Copy(s.out.stdout, found.File.Body)
	return err
}
