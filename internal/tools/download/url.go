package download

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/stowhub/stowhub/client"
)

// IsURL reports whether the user gave a URL in place of a name.
func IsURL(remote string) bool {
	scheme, _, found := strings.Cut(remote, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// FindURL opens a public URL or a share link, with no token. If that fails, and the URL is that of
// one of hub's own files, which may be private, it asks the hub.
func (d *Downloader) FindURL(ctx context.Context, hub *client.Client, address *url.URL) (Found, error) {
	// A query may be a share link's secret, so no message has it.
	plain := url.URL{Scheme: address.Scheme, Host: address.Host, Path: address.Path}
	file, err := hub.GetURL(ctx, address.String())
	if before, name, isOwn := strings.Cut(plain.Path, "/"+hub.Address()+"/"); isOwn && hub.Address() != "" && errors.Is(err, client.ErrNotFound) {
		if info, infoErr := hub.Info(ctx); infoErr == nil && info.ReadURLPrefix == plain.Scheme+"://"+plain.Host+before+"/" {
			file, err = hub.Get(ctx, hub.Address(), name, client.Range{})
		}
	}
	if err != nil {
		return Found{}, fmt.Errorf("%s: %w", &plain, err)
	}
	d.opened = append(d.opened, file.Body)
	return Found{File: file}, nil
}
