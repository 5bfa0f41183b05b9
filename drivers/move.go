package drivers

import (
	"context"
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// MoveOptions describe the file under its new name.
type MoveOptions struct {
	ContentType string
	Metadata    Metadata
	// Condition is that of the new name.
	Condition Condition
}

// Mover is a store with its own way to move a file on conditions.
type Mover interface {
	// Move gives one version of a file another name in its bucket, and needs no room in a quota.
	// It fails with ErrNotFound, with ErrBusy if the source is another version by now, with
	// ErrPermanent if either file is, or with a *PreconditionError about the new name.
	Move(ctx context.Context, from Source, to Path, opts MoveOptions) (FileInfo, error)
}

// Move calls store's Mover. Without one it copies and then removes, so the file has both names for
// a moment, and keeps both after an error that wraps ErrUnavailable.
func Move(ctx context.Context, store DriverModel, from Source, to Path, opts MoveOptions) (FileInfo, error) {
	if from.Path.Bucket != to.Bucket || SameFile(store, from.Path, to) {
		return FileInfo{}, fmt.Errorf("%w: a move needs another name in the same bucket", ErrBadPath)
	}
	if mover, ok := As[Mover](store); ok {
		return mover.Move(ctx, from, to, opts)
	}
	if _, ok := As[Remover](store); !ok {
		return FileInfo{}, fmt.Errorf("%w: a move", ErrUnsupported)
	}
	file, err := store.Read(ctx, from.Path, Range{})
	if err != nil {
		return FileInfo{}, err
	}
	defer file.Body.Close()
	switch {
	case file.ETag != from.ETag:
		return FileInfo{}, ErrBusy
	case file.Permanent:
		return FileInfo{}, ErrPermanent
	}
	moved, err := store.Write(ctx, to, file.Body, WriteOptions{
		ContentType: opts.ContentType, Metadata: opts.Metadata, Condition: opts.Condition, SizeHint: file.Size, Sources: []Source{from},
	})
	if err != nil {
		return FileInfo{}, err
	}
	// A caller that hangs up now must not get a copy that no quota has admitted.
	if err := Remove(context.WithoutCancel(ctx), store, from.Path, RemoveOptions{Condition: Condition{IfMatch: []string{from.ETag}}}); err != nil {
		return FileInfo{}, fmt.Errorf("%w: the file was copied, but its old name could not be removed: %s", ErrUnavailable, err.Error())
	}
	return moved, nil
}

// SameFile reports whether store may take two paths for one. Some object stores drop empty segments.
func SameFile(store DriverModel, a, b Path) bool {
	x, y := strings.TrimSuffix(CleanPrefix(a.String()), "/"), strings.TrimSuffix(CleanPrefix(b.String()), "/")
	return x == y || (PropertiesOf(store).NormalizesNames && norm.NFC.String(x) == norm.NFC.String(y))
}
