package web

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
)

// Download is one GET or HEAD of a stored file.
type Download struct {
	Store drivers.DriverModel
	Path  drivers.Path
	// Show returns the version that the client sees, or refuses the file. Nil shows the store's.
	Show func(drivers.FileInfo) (Version, error)
	// Span is the part to send if Partial is set.
	Span    drivers.Range
	Partial bool
}

// Reply is what a Download found. Its Body is nil if none is to be sent.
type Reply struct {
	drivers.File
	Version Version
	Status  int
}

func (d Download) check(c Conditions, info drivers.FileInfo) (v Version, err error) {
	if v = (Version{ETag: info.ETag, Modified: info.ModTime}); d.Show != nil {
		if v, err = d.Show(info); err != nil {
			return v, err
		}
	}
	return v, c.CheckRead(v)
}

// Open applies the request's conditions, and then the range. The caller closes the reply.
func (d Download) Open(r *http.Request) (Reply, error) {
	c := ParseConditions(r.Header, "")
	// A file that will not be sent is not opened.
	if r.Method == http.MethodHead || c.NoneMatch != nil || !c.ModifiedSince.IsZero() {
		if reply, err := d.describe(r, c); err != nil || r.Method == http.MethodHead || reply.Status == http.StatusNotModified {
			return reply, err
		}
	}
	file, err := d.Store.Read(r.Context(), d.Path, d.Span)
	if err != nil && errors.As(err, new(*drivers.RangeError)) {
		// What the file is comes before how long it is.
		if reply, err := d.describe(r, c); err != nil || reply.Status == http.StatusNotModified {
			return reply, err
		}
		d.Span, d.Partial = drivers.Range{}, false
		file, err = d.Store.Read(r.Context(), d.Path, d.Span)
	}
	if err != nil {
		return Reply{}, err
	}
	c.NoneMatch, c.ModifiedSince = nil, time.Time{}
	reply := Reply{File: *file, Status: http.StatusOK}
	if reply.Version, err = d.check(c, file.FileInfo); err != nil {
		reply.Close()
		return Reply{}, err
	}
	if d.Partial && !rangeHolds(r, reply.Version) {
		reply.Close()
		d.Span, d.Partial = drivers.Range{}, false
		return d.Open(r)
	}
	if d.Partial && file.Length > 0 {
		reply.Status = http.StatusPartialContent
	}
	return reply, nil
}

func (d Download) describe(r *http.Request, c Conditions) (reply Reply, err error) {
	if reply.FileInfo, err = d.Store.Stat(r.Context(), d.Path); err == nil {
		reply.Version, err = d.check(c, reply.FileInfo)
	}
	switch reply.Length, reply.Status = reply.Size, http.StatusOK; {
	case errors.Is(err, ErrNotModified):
		reply.Status, err = http.StatusNotModified, nil
	case err == nil && d.Partial && rangeHolds(r, reply.Version):
		if reply.Offset, reply.Length, err = d.Span.Resolve(reply.Size); reply.Length > 0 {
			reply.Status = http.StatusPartialContent
		}
	}
	return reply, err
}

// rangeHolds is false for a date in If-Range: a file can change twice in the second that it names.
func rangeHolds(r *http.Request, v Version) bool {
	wanted := r.Header.Get("If-Range")
	return wanted == "" || wanted == etags.Quote(v.ETag)
}

// Close releases the file.
func (reply *Reply) Close() {
	if reply.Body != nil {
		_ = reply.Body.Close()
	}
}

// Describe sets the headers that tell of the file. A front may change them before Send.
func (reply *Reply) Describe(header http.Header) {
	values := []string{
		cmp.Or(reply.ContentType, mediatype.Default), strconv.FormatInt(reply.Length, 10), etags.Quote(reply.Version.ETag),
		reply.Version.Modified.UTC().Format(http.TimeFormat), "bytes",
	}
	// Header.Set would allocate for each value and check each name, which a small read feels.
	for i, name := range [...]string{"Content-Type", "Content-Length", "Etag", "Last-Modified", "Accept-Ranges"} {
		header[name] = values[i : i+1 : i+1]
	}
	if reply.Status == http.StatusPartialContent {
		header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", reply.Offset, reply.Offset+reply.Length-1, reply.Size))
	}
	if encoding := reply.Metadata.Get(drivers.ContentEncoding); encoding != "" {
		header.Set("Content-Encoding", encoding)
	}
}

// Send writes the status and the body.
func (reply *Reply) Send(w http.ResponseWriter) error {
	if w.WriteHeader(reply.Status); reply.Body == nil {
		return nil
	}
	_, err := io.Copy(w, reply.Body)
	switch {
	case err == nil:
		return nil
	case !errors.Is(err, drivers.ErrUnavailable):
		err = fmt.Errorf("%w by the client: %w", context.Canceled, err)
	}
	return BrokenReply{err}
}
