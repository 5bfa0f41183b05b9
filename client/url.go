package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
)

// GetURL opens a public URL or a share link, of this hub or any other. It sends no token. The
// file's Name is the last segment of the URL's path.
func (c *Client) GetURL(ctx context.Context, fileURL string) (*File, error) {
	parsed, err := url.Parse(fileURL)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrBadName, errors.Unwrap(err))
	}
	reply, err := c.send(ctx, request{method: http.MethodGet, url: fileURL, header: http.Header{"Accept-Encoding": {"identity"}}})
	if failed, ok := errors.AsType[*url.Error](err); ok {
		// Its text quotes the URL, whose query may be a secret.
		err = fmt.Errorf("%w: %w", ErrUnavailable, failed.Err)
	}
	if err != nil {
		return nil, err
	}
	if err := seekToRange(reply, Range{}); err != nil {
		_ = reply.Body.Close()
		return nil, err
	}
	return &File{FileInfo: describe(path.Base(parsed.Path), reply), Body: reply.Body}, nil
}
