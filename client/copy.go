package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
	"unicode/utf8"

	"github.com/stowhub/stowhub/internal/base/filetime"
)

// CopyOptions are the optional parts of a Copy or a Move. With no condition it replaces any file
// of the new name.
type CopyOptions struct {
	// SourceETag is the one that the source must have, or the call fails with ErrSourceChanged.
	SourceETag string
	// IfMatch and IfAbsent are as in PutOptions, for the new name.
	IfMatch  string
	IfAbsent bool
	// ContentType and Modified, if set, take the place of the source's.
	ContentType string
	Modified    time.Time
}

// Copy has the hub copy a file of the client's address, with its type and metadata. Without
// Features.Copies it fails with errors.ErrUnsupported.
func (c *Client) Copy(ctx context.Context, from, to string, opts CopyOptions) (Stored, error) {
	return c.copyOnHub(ctx, "/copy/", from, to, opts)
}

// Move is Copy that also removes the source. It needs no room in a quota.
func (c *Client) Move(ctx context.Context, from, to string, opts CopyOptions) (Stored, error) {
	return c.copyOnHub(ctx, "/move/", from, to, opts)
}

func (c *Client) copyOnHub(ctx context.Context, route, from, to string, opts CopyOptions) (Stored, error) {
	if _, err := escapeName(from); err != nil {
		return Stored{}, err
	}
	// JSON would make it another name.
	if !utf8.ValidString(from) {
		return Stored{}, fmt.Errorf("%w: it is not UTF-8", ErrBadName)
	}
	type body struct {
		From        string `json:"from"`
		FromETag    string `json:"fromETag,omitempty"`
		ContentType string `json:"contentType,omitempty"`
	}
	req, err := jsonRequest(c, route, body{from, opts.SourceETag, opts.ContentType})
	if err != nil {
		return Stored{}, err
	}
	req.header = PutOptions{ContentType: "application/json", IfMatch: opts.IfMatch, IfAbsent: opts.IfAbsent, Modified: opts.Modified}.header()
	if err := c.require(ctx, "copy or move a file", func(f Features) bool { return f.Copies }); err != nil {
		return Stored{}, err
	}
	return c.changeOnHub(ctx, req, to)
}

// SetModified sets a file's own modification time, if it has the ETag ifMatch or that is "". On an
// object store the ETag may change. Without Features.SetsModified it fails with errors.ErrUnsupported.
func (c *Client) SetModified(ctx context.Context, name string, modified time.Time, ifMatch string) (Stored, error) {
	if err := c.require(ctx, "set a modification time", func(f Features) bool { return f.SetsModified }); err != nil {
		return Stored{}, err
	}
	header := http.Header{filetime.Header: {filetime.Format(modified)}}
	if ifMatch != "" {
		header.Set("If-Match", ifMatch)
	}
	return c.changeOnHub(ctx, request{method: http.MethodPost, url: c.hubURL + "/modified/", header: header, signed: true}, name)
}

// changeOnHub sends req, whose URL ends with its route, for the file name.
func (c *Client) changeOnHub(ctx context.Context, req request, name string) (Stored, error) {
	escaped, err := escapeName(name)
	if err != nil {
		return Stored{}, err
	}
	type receipt struct {
		PublicURL string `json:"publicURL"`
		ETag      string `json:"etag"`
	}
	req.url += c.address + "/" + escaped
	reply, err := exchange[receipt](ctx, c, req)
	if err == nil && reply.PublicURL == "" {
		err = fmt.Errorf("%w: the reply to a change has no publicURL", ErrBadReply)
	}
	return Stored{URL: reply.PublicURL, ETag: reply.ETag}, err
}

// require asks before a request, since a hub's 404 for an unknown route reads as a missing file.
func (c *Client) require(ctx context.Context, what string, has func(Features) bool) error {
	info, err := c.Info(ctx)
	if err == nil && !has(info.Features) {
		return fmt.Errorf("%w: this hub cannot %s", errors.ErrUnsupported, what)
	}
	return err
}
