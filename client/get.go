package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/stowhub/stowhub/internal/base/filetime"
)

// FileInfo describes a stored file. What the hub does not tell is zero, but for Size.
type FileInfo struct {
	Name string
	// Size is the length of the whole file, or -1 if the hub does not tell it.
	Size        int64
	ContentType string
	// ETag is exactly as the hub gave it: Stowhub quotes it, and Gaia may not.
	ETag string
	// ModTime is when the hub stored the file.
	ModTime time.Time
	// Permanent files cannot be replaced or deleted. A listing does not tell.
	Permanent bool
	// ContentEncoding is the one that the file was stored with. Get does not undo it.
	ContentEncoding string
	// Modified is the file's own time, from PutOptions. A read host other than the hub does not tell it.
	Modified time.Time
}

// File is an open part of a stored file. The caller closes Body.
type File struct {
	FileInfo
	Body io.ReadCloser
}

// Range selects part of a file. The zero value selects all of it.
type Range struct {
	Offset int64
	// Length is the most bytes to read, or 0 for all that follow.
	Length int64
}

func (span Range) header() http.Header {
	// A proxy that compresses would hide the size and alter the ETag.
	header := http.Header{"Accept-Encoding": {"identity"}}
	switch {
	case span.Length > 0:
		header.Set("Range", fmt.Sprintf("bytes=%d-%d", span.Offset, span.Offset+span.Length-1))
	case span.Offset > 0:
		header.Set("Range", fmt.Sprintf("bytes=%d-", span.Offset))
	}
	return header
}

// Get opens a public file of any address, or a private one of the client's own.
func (c *Client) Get(ctx context.Context, address, name string, span Range) (*File, error) {
	return openFile(name, span, func() (*http.Response, error) { return c.read(ctx, http.MethodGet, address, name, span) })
}

// openFile gives span of the file that fetch asks for.
func openFile(name string, span Range, fetch func() (*http.Response, error)) (*File, error) {
	if span.Offset < 0 || span.Length < 0 || span.Length > math.MaxInt64-span.Offset {
		return nil, fmt.Errorf("offset %d and length %d are not a range of bytes", span.Offset, span.Length)
	}
	reply, err := fetch()
	if err != nil {
		return nil, err
	}
	file := &File{FileInfo: describe(name, reply), Body: reply.Body}
	if err := seekToRange(reply, span); err != nil {
		_ = reply.Body.Close()
		return nil, err
	}
	if span.Length > 0 {
		file.Body = struct {
			io.Reader
			io.Closer
		}{io.LimitReader(reply.Body, span.Length), reply.Body}
	}
	return file, nil
}

// Stat describes a file that Get could open.
func (c *Client) Stat(ctx context.Context, address, name string) (FileInfo, error) {
	reply, err := c.read(ctx, http.MethodHead, address, name, Range{})
	if err != nil {
		return FileInfo{}, err
	}
	return describe(name, reply), reply.Body.Close()
}

const metadataHeader = "Stowhub-Metadata"

// Metadata returns all else that a Stowhub hub keeps with a file of the client's own, such as S3's
// tags, as an opaque text. It is "" for a missing file, and on Gaia.
func (c *Client) Metadata(ctx context.Context, name string) (string, error) {
	escaped, err := escapeName(name)
	if err != nil {
		return "", err
	}
	reply, err := c.send(ctx, request{method: http.MethodHead, url: c.hubURL + "/read/" + c.address + "/" + escaped, signed: true})
	if refusal, ok := errors.AsType[*StatusError](err); ok && refusal.Status < http.StatusInternalServerError && refusal.Status != http.StatusTooManyRequests {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	return reply.Header.Get(metadataHeader), reply.Body.Close()
}

func (c *Client) read(ctx context.Context, method, address, name string, span Range) (*http.Response, error) {
	fileURL, err := c.PublicURL(ctx, address, name)
	if err != nil {
		return nil, err
	}
	header := span.header()
	reply, err := c.send(ctx, request{method: method, url: fileURL, header: header})
	// A private file seems missing. The token goes to the hub itself, never to the read host.
	if errors.Is(err, ErrNotFound) && address == c.address {
		escaped, _ := escapeName(name) // PublicURL has taken it
		if private, privateErr := c.send(ctx, request{method: method, url: c.hubURL + "/read/" + address + "/" + escaped, header: header, signed: true}); privateErr == nil {
			return private, nil
		} else if errors.Is(privateErr, ErrRange) || errors.Is(privateErr, ErrUnavailable) {
			return nil, privateErr
		}
	}
	return reply, err
}

// seekToRange leaves the body at span's first byte, even if the read host ignores Range.
func seekToRange(reply *http.Response, span Range) error {
	if reply.StatusCode == http.StatusPartialContent {
		sent := reply.Header.Get("Content-Range")
		if span == (Range{}) || !strings.HasPrefix(sent, fmt.Sprintf("bytes %d-", span.Offset)) {
			return fmt.Errorf("%w: it holds the range %q, which was not asked for", ErrBadReply, sent)
		}
		return nil
	}
	if span != (Range{}) && reply.ContentLength != unknownSize && span.Offset >= reply.ContentLength {
		return ErrRange
	}
	_, err := io.CopyN(io.Discard, reply.Body, span.Offset)
	if errors.Is(err, io.EOF) {
		return ErrRange
	}
	return err
}

func describe(name string, reply *http.Response) FileInfo {
	info := FileInfo{
		Name:            name,
		Size:            reply.ContentLength,
		ContentType:     reply.Header.Get("Content-Type"),
		ETag:            reply.Header.Get("ETag"),
		Permanent:       reply.Header.Get("Stowhub-Permanent") == "true",
		ContentEncoding: reply.Header.Get("Content-Encoding"),
		Modified:        filetime.Parse(reply.Header.Get(filetime.Header)),
	}
	if modTime, err := http.ParseTime(reply.Header.Get("Last-Modified")); err == nil {
		info.ModTime = modTime
	}
	if reply.StatusCode == http.StatusPartialContent {
		info.Size = unknownSize
		_, total, _ := strings.Cut(reply.Header.Get("Content-Range"), "/")
		if size, err := strconv.ParseInt(total, 10, 64); err == nil {
			info.Size = size
		}
	}
	return info
}
