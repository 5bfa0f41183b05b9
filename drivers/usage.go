package drivers

import (
	"context"
	"fmt"
	"iter"
	"time"
)

// Usage is a number of files and the sum of their sizes. As a quota, 0 is no limit.
type Usage struct {
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
}

// Plus returns the sum.
func (u Usage) Plus(v Usage) Usage { return Usage{u.Files + v.Files, u.Bytes + v.Bytes} }

// Minus returns the difference.
func (u Usage) Minus(v Usage) Usage { return Usage{u.Files - v.Files, u.Bytes - v.Bytes} }

// Admit fails with a *QuotaError if growth takes used past the quota u. A bucket that is over its
// quota can still shrink.
func (u Usage) Admit(used, growth Usage) error {
	after := used.Plus(growth)
	if (u.Files > 0 && growth.Files > 0 && after.Files > u.Files) || (u.Bytes > 0 && growth.Bytes > 0 && after.Bytes > u.Bytes) {
		return &QuotaError{Quota: u, Used: used, Needed: growth}
	}
	return nil
}

// QuotaError reports a write that would take a bucket past its quota.
type QuotaError struct {
	Quota  Usage `json:"quota"`
	Used   Usage `json:"used"`
	Needed Usage `json:"needed"`
}

func (e *QuotaError) Error() string {
	if e.Quota.Files > 0 && e.Needed.Files > 0 && e.Used.Files+e.Needed.Files > e.Quota.Files {
		return fmt.Sprintf("the bucket has %d files, and its quota is %d", e.Used.Files, e.Quota.Files)
	}
	return fmt.Sprintf("the write needs %d more bytes, and the bucket uses %d of its quota of %d", e.Needed.Bytes, e.Used.Bytes, e.Quota.Bytes)
}

// Stats are the counters of a backend that keeps them.
type Stats struct {
	// ID tells the store from every other.
	ID string
	// Files hold LogicalBytes, which are UniqueBytes in Contents, which take StoredBytes.
	Files, LogicalBytes   int64
	Contents, UniqueBytes int64
	StoredBytes           int64
	// DiskBytes adds the rest of the journal, and the index, to StoredBytes. FreeBytes is the file system's.
	DiskBytes, FreeBytes int64
	// DamagedContents have been found damaged, and are not healed yet.
	DamagedContents int64
	// LastScrub is when a scrub last finished, or zero.
	LastScrub time.Time
}

// Files yields every file of a bucket whose name starts with prefix, with its size and ETag. An
// error ends it.
func Files(ctx context.Context, store DriverModel, bucket, prefix string) iter.Seq2[FileInfo, error] {
	return func(yield func(FileInfo, error) bool) {
		for opts := (ListOptions{Prefix: prefix, Stat: true}); ; {
			page, err := store.List(ctx, bucket, opts)
			if err != nil {
				yield(FileInfo{}, err)
				return
			}
			for _, file := range page.Files {
				if !yield(file, nil) {
					return
				}
			}
			if opts.Cursor = page.Next; page.Next == "" {
				return
			}
		}
	}
}
