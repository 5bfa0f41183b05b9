// Package drivers defines DriverModel, the contract between the hub's fronts and its storage
// backends, with the errors and the path rule that every backend shares.
package drivers

import (
	"context"
	"io"
	"iter"
	"slices"
	"time"
)

// DriverModel stores files by Path. All methods are safe for concurrent use, and each change is
// atomic: a reader sees the old file or the new one, never a mixture.
//
// A nil error from Write, Delete or Rename means that the change survives a power cut. After an
// error that wraps ErrUnavailable the change may or may not have happened; after any other error
// it has not. Callers pass only paths made by NewPath, or such paths with empty segments added:
// a bucket that Gaia wrote may hold those.
type DriverModel interface {
	// ReadURLPrefix returns the URL, ending in "/", under which the backend itself serves its
	// files to the public, or "" if they must be read through the hub.
	ReadURLPrefix() string

	// Write stores body, read to its end, at path. If reading body fails, Write returns an
	// error that wraps the reader's. An unmet condition gives a *PreconditionError.
	Write(ctx context.Context, path Path, body io.Reader, opts WriteOptions) (FileInfo, error)

	// Read opens the part of the file that span selects. The body stays readable, unchanged,
	// even if the file is replaced or deleted meanwhile. It fails with ErrNotFound, or with a
	// *RangeError if span selects nothing.
	Read(ctx context.Context, path Path, span Range) (*File, error)

	// Stat describes a file, or fails with ErrNotFound.
	Stat(ctx context.Context, path Path) (FileInfo, error)

	// Delete removes a file, or fails with ErrNotFound.
	Delete(ctx context.Context, path Path) error

	// Purge is Delete, of a permanent file too. It is for the operator alone.
	Purge(ctx context.Context, path Path) error

	// Rename moves a file within its bucket, replacing any file called newName, or fails with
	// ErrNotFound. On an object store the file has both names for a moment.
	Rename(ctx context.Context, path Path, newName string) error

	// List returns one page of a bucket's files in byte order of their names. An unknown bucket
	// is empty. A cursor that List did not make gives ErrBadCursor.
	List(ctx context.Context, bucket string, opts ListOptions) (Page, error)

	// Buckets yields each bucket that has files, in no set order. An error ends it.
	Buckets(ctx context.Context) iter.Seq2[string, error]

	// Close releases the backend, and may be repeated. Other calls then fail with ErrUnavailable.
	Close() error
}

// FileInfo describes one stored file.
type FileInfo struct {
	// Name is the file's name within its bucket.
	Name        string
	Size        int64
	ContentType string
	// ETag is the version of the file, without quotes.
	ETag    string
	ModTime time.Time
	// OriginETag is the one that WriteOptions gave, or "". A backend that takes it as its own
	// ETag always sets it. A listing may leave it unset.
	OriginETag string
	// Permanent files fail every change but Purge with ErrPermanent. A listing may leave it unset.
	Permanent bool
	// Metadata is certain to be in a listing only with Properties.ListsMetadata.
	Metadata Metadata
	Version  Version
}

// WriteOptions are the optional parts of a write.
type WriteOptions struct {
	ContentType string
	// SizeHint is the length that the body is expected to have, or 0 if that is unknown.
	SizeHint int64
	// Condition is checked and the file written in one atomic step.
	Condition Condition
	// ArchiveAs, if set, is the name under which the replaced file is kept. A write that fails
	// archives nothing.
	ArchiveAs string
	// Compress asks a backend that compresses to spend more time on it and to keep any saving.
	// Reencode applies the result to an equal content that is stored already, if it is smaller.
	// Neither changes what any name reads, and a backend may ignore both.
	Compress, Reencode bool
	// OriginETag, OriginTime and OriginVersion are those of the file that this is a copy of. A backend that can,
	// takes them as the copy's own.
	OriginETag    string
	OriginTime    time.Time
	OriginVersion Version
	// Permanent marks the file. A backend that is not set up for that fails with ErrUnsupported.
	Permanent bool
	// Quota, if set, refuses with a *QuotaError a write that takes the bucket past it. Only a
	// backend that counts its buckets can check it; others ignore it.
	Quota Usage
	// Essential lets a small write use space that the backend holds back. It is for the hub's
	// own records: a full disk must not stop a revocation.
	Essential bool
	// Metadata is kept with the file by a backend with Properties.KeepsMetadata. LateMetadata takes
	// its place for what is known only at the body's end, and is called after that.
	Metadata     Metadata
	LateMetadata func() Metadata
	// Sources, if set, are the stored files that the body is made of. A backend may then share
	// their content and leave the body unread.
	Sources []Source
	// InPlace says that the one source is the file itself, which stays the version that it is.
	InPlace bool
	// Waits lets the write take its turn after other changes of the path, in place of ErrBusy, and
	// hold up none of them while its body arrives.
	Waits bool
}

// Source is one version of a stored file.
type Source struct {
	Path Path
	ETag string
}

// Condition limits a write to a known state of its path. The zero value always holds.
type Condition struct {
	// IfMatch lists unquoted ETags, one of which the current file must have.
	IfMatch []string
	// IfAbsent requires that no file exists.
	IfAbsent bool
}

// IsSet reports whether c can fail.
func (c Condition) IsSet() bool { return c.IfAbsent || len(c.IfMatch) > 0 }

// Check fails with a *PreconditionError unless c holds for a file with this ETag, or for no file.
func (c Condition) Check(etag string, exists bool) error {
	matches := exists && slices.Contains(c.IfMatch, etag)
	if (c.IfAbsent && exists) || (len(c.IfMatch) > 0 && !matches) {
		return &PreconditionError{ETag: etag}
	}
	return nil
}

// File is an open part of a stored file. The caller closes Body.
type File struct {
	// FileInfo describes the whole file.
	FileInfo
	// Offset and Length locate Body within the file.
	Offset, Length int64
	Body           io.ReadCloser
}

// ListOptions select a page of files.
type ListOptions struct {
	// Prefix keeps only the names that start with it.
	Prefix string
	// Cursor is the Next of the previous page, or "" for the first.
	Cursor string
	// After lets a first page leave out the names up to this one. Only a backend with
	// Properties.Seeks is certain to.
	After string
	// Limit is the most files to return. Outside 1 to MaxPageSize it means MaxPageSize.
	Limit int
	// Stat asks for Size, ETag and ModTime. Without it only Name is certain to be set.
	Stat bool
}

// PageSize is Limit with its default applied.
func (o ListOptions) PageSize() int {
	if o.Limit < 1 || o.Limit > MaxPageSize {
		return MaxPageSize
	}
	return o.Limit
}

// MaxPageSize is the most files that one Page holds.
const MaxPageSize = 4096

// Page is one part of a listing.
type Page struct {
	Files []FileInfo
	// Next is an opaque ASCII cursor that stays valid across writes and deletes, or "" on the
	// last page.
	Next string
}
