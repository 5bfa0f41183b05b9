package client

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/stowhub/stowhub/internal/base/filetime"
)

// askFirstBytes is the size from which an upload lets the hub refuse it before it starts. A
// refusal in mid-upload often arrives as a broken connection, without its reason.
const askFirstBytes = 256 << 10

// PutOptions are the optional parts of a Put. With no condition it replaces any file of that name.
type PutOptions struct {
	// ContentType defaults to application/octet-stream.
	ContentType string
	// IfMatch is the ETag that the current file must have, exactly as the hub gave it.
	IfMatch string
	// IfAbsent requires that no file exists.
	IfAbsent bool
	// Permanent makes the file one that only the hub's operator can remove. Gaia ignores it.
	Permanent bool
	// ContentEncoding, such as "gzip", tells readers how content is encoded. Gaia drops it.
	ContentEncoding string
	// Metadata is what Client.Metadata returned for the file that this is a copy of.
	Metadata string
	// Modified, unless zero, is the file's own modification time. A hub without
	// Features.KeepsModified drops it.
	Modified time.Time
}

// Stored describes a file that Put wrote.
type Stored struct {
	URL  string
	ETag string
	// Permanent is set if that was asked for, and the hub says that it holds.
	Permanent bool
}

// SizedContent is content that can be sent again, such as a *bytes.Reader, a *strings.Reader or
// an *io.SectionReader of a file.
type SizedContent interface {
	io.ReaderAt
	Size() int64
}

// Put stores content under the client's address. If content is also a SizedContent, all of it is
// sent, from offset 0, and a busy hub is tried again. Any other reader is streamed once.
func (c *Client) Put(ctx context.Context, name string, content io.Reader, opts PutOptions) (Stored, error) {
	if c.opts.Key == nil {
		return Stored{}, ErrNoKey
	}
	escaped, err := escapeName(name)
	if err != nil {
		return Stored{}, err
	}
	info, err := c.Info(ctx)
	if err != nil {
		return Stored{}, err
	}
	path := c.address + "/" + escaped
	req := request{
		method: http.MethodPost,
		url:    c.hubURL + "/store/" + path,
		header: opts.header(),
		signed: true,
		body:   func() io.Reader { return content },
		size:   unknownSize,
	}
	if opts.Permanent {
		req.url += "?permanent=true"
	}
	if sized, ok := content.(SizedContent); ok {
		size := sized.Size()
		req.size, req.body = size, func() io.Reader { return io.NewSectionReader(sized, 0, size) }
	}
	if limit := info.MaxUploadBytes(); req.size > limit {
		return Stored{}, fmt.Errorf("%w: the hub takes at most %d bytes; its operator can raise maxFileUploadSize", ErrTooLarge, limit)
	}
	if req.size == unknownSize || req.size >= askFirstBytes {
		req.header.Set("Expect", "100-continue")
	}
	type receipt struct {
		PublicURL string `json:"publicURL"`
		ETag      string `json:"etag"`
		Permanent bool   `json:"permanent"`
	}
	reply, err := exchange[receipt](ctx, c, req)
	if err != nil {
		return Stored{}, err
	}
	if reply.PublicURL == "" {
		return Stored{}, fmt.Errorf("%w: the reply to a write has no publicURL", ErrBadReply)
	}
	// Gaia does not escape publicURL, so the URL is built from the read prefix instead.
	return Stored{URL: info.ReadURLPrefix + path, ETag: reply.ETag, Permanent: opts.Permanent && (reply.Permanent || c.isPermanent(ctx, path))}, nil
}

// isPermanent is for a hub whose reply to a write does not tell. A read host would not either.
func (c *Client) isPermanent(ctx context.Context, path string) bool {
	reply, err := c.send(ctx, request{method: http.MethodHead, url: c.hubURL + "/read/" + path, signed: true})
	return err == nil && reply.Body.Close() == nil && describe(path, reply).Permanent
}

func (o PutOptions) header() http.Header {
	header := http.Header{"Content-Type": {cmp.Or(o.ContentType, "application/octet-stream")}}
	if o.ContentEncoding != "" {
		header.Set("Content-Encoding", o.ContentEncoding)
	}
	if o.Metadata != "" {
		header.Set(metadataHeader, o.Metadata)
	}
	if !o.Modified.IsZero() {
		header.Set(filetime.Header, filetime.Format(o.Modified))
	}
	if o.IfMatch != "" {
		header.Set("If-Match", o.IfMatch)
	}
	if o.IfAbsent {
		header.Set("If-None-Match", "*")
	}
	return header
}
