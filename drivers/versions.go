package drivers

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// Errors of a store that keeps versions.
var (
	// ErrProtected reports a version that only the operator can remove.
	ErrProtected = errors.New("the hub keeps this version, and only its operator can remove it")
	// ErrVersionsFull reports a bucket whose old versions take all the room that they may.
	ErrVersionsFull = errors.New("the bucket's old versions have used up their room")
)

// NullVersion is the id of a file that was stored while its bucket kept no versions.
const NullVersion = "null"

// Version places a file in the history of its name. Its times are nanoseconds since 1970. It is
// zero for a current file that was stored with versions off.
type Version struct {
	// Since is when the file took the name, and Until when it lost it, or 0.
	Since, Until int64
	// KeepFor is how long the operator had versions kept at that time.
	KeepFor time.Duration
	IsNull  bool
	// IsMarker stands for a delete, and has no content.
	IsMarker bool
}

// ID is the version's name, which is unique within its history unless it is NullVersion.
func (v Version) ID() string {
	if v.IsNull || v.Since == 0 {
		return NullVersion
	}
	return fmt.Sprintf("%016x", v.Since)
}

// VersionMode says what a change does with the file that it replaces.
type VersionMode int

// The modes are S3's.
const (
	VersionsOff VersionMode = iota
	VersionsOn
	// VersionsSuspended keeps every version but the null one, which each change replaces.
	VersionsSuspended
)

// VersionPolicy is one bucket's.
type VersionPolicy struct {
	Mode VersionMode
	// KeepFor, if set, protects old versions from Remove. If not, they count in a write's quota.
	KeepFor time.Duration
	// MaxBytes is the room of the old versions, past which writes fail with ErrVersionsFull. If it
	// is 0, the backend chooses.
	MaxBytes int64
}

// Versioner is a backend that can keep what a change replaces, in the same atomic step. Purge and
// the write of a copy, which has an OriginETag, keep nothing.
type Versioner interface {
	// SetVersionPolicy must come before any change.
	SetVersionPolicy(policyOf func(ctx context.Context, bucket string) (VersionPolicy, error))
}
