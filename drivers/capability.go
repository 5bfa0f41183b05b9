package drivers

import (
	"context"
	"fmt"
)

// As returns the outermost layer of store that implements the optional interface T. A wrapper lets
// it look further with a method Unwrap() DriverModel, and must then itself implement each
// interface here that changes files.
func As[T any](store DriverModel) (found T, ok bool) {
	for {
		if found, ok = store.(T); ok {
			return found, true
		}
		wrapper, wraps := store.(interface{ Unwrap() DriverModel })
		if !wraps {
			return found, false
		}
		store = wrapper.Unwrap()
	}
}

// Properties are the ways in which backends differ. A backend tells them with a method
// Properties() Properties; one without has the zero value.
type Properties struct {
	// KeepsMetadata is set if it stores Metadata, and ListsMetadata if its listings have that too.
	KeepsMetadata, ListsMetadata bool
	// Seeks is set if a listing with ListOptions.After starts there at no further cost.
	Seeks bool
	// ExposesRecords is set if anyone can read the hub's own records straight from the store.
	ExposesRecords bool
	// NormalizesNames is set if it takes all Unicode spellings of a name for one.
	NormalizesNames bool
}

// PropertiesOf returns those of the backend under store.
func PropertiesOf(store DriverModel) Properties {
	if backend, ok := As[interface{ Properties() Properties }](store); ok {
		return backend.Properties()
	}
	return Properties{}
}

// RemoveOptions are the optional parts of a removal.
type RemoveOptions struct {
	// Condition is checked and the file removed in one atomic step.
	Condition Condition
	// ArchiveAs, if set, is the name that the file moves to.
	ArchiveAs string
	// Waits is as in WriteOptions.
	Waits bool

	// The rest is for a Versioner. VersionID removes that version for good, or fails with ErrProtected.
	VersionID string
	// MarksMissing leaves a delete marker even where there is no file.
	MarksMissing bool
	// Removed, if set, is given the marker that was left, or the version that VersionID named.
	Removed *Version
}

// Remover is a store that can delete on a condition.
type Remover interface {
	// Remove is Delete with options. A missing file gives ErrNotFound whatever the condition is,
	// and an unmet condition a *PreconditionError.
	Remove(ctx context.Context, path Path, opts RemoveOptions) error
}

// Remove calls store's Remover. Without one, a condition fails with ErrUnsupported.
func Remove(ctx context.Context, store DriverModel, path Path, opts RemoveOptions) error {
	switch remover, ok := As[Remover](store); {
	case ok:
		return remover.Remove(ctx, path, opts)
	case opts.Condition.IsSet():
		return fmt.Errorf("%w: a delete on a condition", ErrUnsupported)
	case opts.ArchiveAs != "":
		return store.Rename(ctx, path, opts.ArchiveAs)
	}
	return store.Delete(ctx, path)
}
