package transfer

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"

	"github.com/stowhub/stowhub/drivers"
)

// Writer is the part of a store that a copy writes.
type Writer interface {
	Write(ctx context.Context, path drivers.Path, body io.Reader, opts drivers.WriteOptions) (drivers.FileInfo, error)
}

// Send writes body at target as a copy of file. Every copy goes through it, so it alone decides
// what travels with a file's bytes.
func Send(ctx context.Context, to Writer, target drivers.Path, file drivers.FileInfo, body io.Reader, condition drivers.Condition) (drivers.FileInfo, error) {
	return to.Write(ctx, target, body, drivers.WriteOptions{
		ContentType: file.ContentType, SizeHint: file.Size, Permanent: file.Permanent, OriginETag: file.ETag, OriginTime: file.ModTime,
		OriginVersion: file.Version, Metadata: file.Metadata, Condition: condition,
	})
}

// Alike reports whether two files agree in what every store keeps of a copy, apart from the bytes.
func Alike(ours, theirs drivers.FileInfo) bool {
	return ours.ContentType == theirs.ContentType && ours.Permanent == theirs.Permanent && ours.Metadata == theirs.Metadata
}

// Checksum returns the SHA-256 of body, and closes it.
func Checksum(body io.ReadCloser) ([]byte, error) {
	hash := sha256.New()
	_, err := io.Copy(hash, body)
	return hash.Sum(nil), errors.Join(err, body.Close())
}
