package versions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// A walk's first page is short, since many end or seek after a few entries.
const firstPage = 16

// Entry is one version of a file, or a delete marker. Its Name is the file's.
type Entry struct {
	drivers.FileInfo
	// Path is where it is stored.
	Path drivers.Path
	// IsLatest is set for the current file, and for the marker of a name that has none.
	IsLatest bool
}

// IsCurrent reports whether it is the file that ordinary reads get.
func (e Entry) IsCurrent() bool {
	_, isOld := records.OwnerOfOld(e.Path.Bucket)
	return !isOld
}

// Since is when it took its name.
func (e Entry) Since() time.Time {
	if e.Version.Since == 0 {
		return e.ModTime
	}
	return time.Unix(0, e.Version.Since)
}

// Stamp is its id, which unlike S3's is never null.
func (e Entry) Stamp() string { return fmt.Sprintf("%016x", max(e.Since().UnixNano(), 1)) }

// heldAt reports whether it was the file at a time.
func (e Entry) heldAt(at time.Time) bool {
	return !e.Version.IsMarker && !e.Since().After(at) && (e.IsCurrent() || time.Unix(0, e.Version.Until).After(at))
}

func entryOf(bucket string, file drivers.FileInfo) Entry {
	e := Entry{FileInfo: file, Path: drivers.Path{Bucket: bucket, Name: file.Name}}
	e.Name, e.IsLatest = records.NameOfOld(file.Name), e.IsCurrent()
	return e
}

// listing reads one bucket's files, a page at a time.
type listing struct {
	bucket string
	opts   drivers.ListOptions
	unread []drivers.FileInfo
	ended  bool
}

func (l *listing) peek(ctx context.Context, store drivers.DriverModel) (e Entry, found bool, err error) {
	for len(l.unread) == 0 && !l.ended {
		page, err := store.List(ctx, l.bucket, l.opts)
		if err != nil {
			return e, false, err
		}
		l.unread, l.ended, l.opts.Cursor, l.opts.Limit = page.Files, page.Next == "", page.Next, min(4*l.opts.Limit, drivers.MaxPageSize)
	}
	if len(l.unread) == 0 {
		return e, false, nil
	}
	return entryOf(l.bucket, l.unread[0]), true, nil
}

// Position is a place in a walk: after all of Name or, with a Stamp, after that version of it.
type Position struct{ Name, Stamp string }

// Walk yields the versions of the names that start with prefix, by name and from the latest back. An
// error ends it. On a store that keeps no versions it yields the files.
func (k *Keeper) Walk(ctx context.Context, bucket, prefix string, after Position) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		opts := drivers.ListOptions{Prefix: prefix, After: after.Name, Limit: firstPage, Stat: true}
		current, old := &listing{bucket: bucket, opts: opts}, &listing{bucket: records.OldBucket(bucket), opts: opts, ended: !k.keeps}
		since, _ := records.SinceOf(after.Stamp)
		if after.Name != "" {
			old.opts.After = records.OldPath(drivers.Path{Name: after.Name}, since).Name
		}
		for last := after.Name; ; {
			a, hasCurrent, err := current.peek(ctx, k.store)
			b, hasOld, oldErr := old.peek(ctx, k.store)
			from := current
			switch err = cmp.Or(err, oldErr); {
			case err != nil:
				yield(Entry{}, err)
				return
			case !hasCurrent && !hasOld:
				return
			case !hasCurrent || (hasOld && b.Name < a.Name):
				a, from = b, old
				a.IsLatest = a.Name != last && a.Version.IsMarker
			}
			if from.unread, last = from.unread[1:], a.Name; !yield(a, nil) {
				return
			}
		}
	}
}

// History yields one name's versions from the latest back, or from after the one with a stamp.
func (k *Keeper) History(ctx context.Context, path drivers.Path, afterStamp string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		after := Position{}
		if afterStamp != "" {
			after = Position{path.Name, afterStamp}
		}
		// A name sorts first among those that start with it.
		for e, err := range k.Walk(ctx, path.Bucket, path.Name, after) {
			if (err == nil && e.Name != path.Name) || !yield(e, err) {
				return
			}
		}
	}
}

// Find returns the version of a file that has an id or a stamp, or fails with drivers.ErrNotFound.
func (k *Keeper) Find(ctx context.Context, path drivers.Path, id string) (Entry, error) {
	since, isStamp := records.SinceOf(id)
	if !isStamp && id != drivers.NullVersion {
		return Entry{}, fmt.Errorf("%w: that is no version's id", ErrInvalid)
	}
	// In this order, a version that is replaced meanwhile is found in the second place.
	file, err := k.store.Stat(ctx, path)
	if e := entryOf(path.Bucket, file); !errors.Is(err, drivers.ErrNotFound) && (err != nil || e.Version.ID() == id || e.Stamp() == id) {
		return e, err
	}
	if isStamp && k.keeps {
		old := records.OldPath(path, since)
		file, err = k.store.Stat(ctx, old)
		return entryOf(old.Bucket, file), err
	}
	for e, err := range k.History(ctx, path, "") {
		if err != nil || e.Version.ID() == id {
			return e, err
		}
	}
	return Entry{}, drivers.ErrNotFound
}

// At returns what a name held at a time, or fails with drivers.ErrNotFound.
func (k *Keeper) At(ctx context.Context, path drivers.Path, at time.Time) (Entry, error) {
	file, err := k.store.Stat(ctx, path)
	if e := entryOf(path.Bucket, file); !errors.Is(err, drivers.ErrNotFound) && (err != nil || e.heldAt(at)) {
		return e, err
	}
	return k.oldAt(ctx, path, at)
}

// oldAt seeks, so it is as quick for a name with any number of versions.
func (k *Keeper) oldAt(ctx context.Context, path drivers.Path, at time.Time) (Entry, error) {
	old := records.OldOf(path)
	justAfter := records.OldPath(path, min(max(at.UnixNano(), 0), math.MaxInt64-1)+1)
	page, err := k.store.List(ctx, old.Bucket, drivers.ListOptions{Prefix: old.Name, After: justAfter.Name, Limit: 1, Stat: true})
	if err == nil && len(page.Files) == 1 {
		if e := entryOf(old.Bucket, page.Files[0]); e.heldAt(at) {
			return e, nil
		}
	}
	return Entry{}, cmp.Or(err, drivers.ErrNotFound)
}

// timeline is what one name holds now, and held at a time. Either is nil for nothing.
type timeline struct {
	name      string
	now, then *Entry
	// last is its latest version with content.
	last *Entry
	// hasGap is set if a file was stored since that time, and what it replaced may not be on record.
	hasGap bool
}

// timelines yields one for each name that has a file or a version.
func (k *Keeper) timelines(ctx context.Context, bucket, prefix, afterName string, at time.Time) iter.Seq2[timeline, error] {
	return func(yield func(timeline, error) bool) {
		var t timeline
		r, err := k.buckets.Get(ctx, bucket, time.Now())
		if err != nil {
			yield(t, err)
			return
		}
		for e, err := range k.Walk(ctx, bucket, prefix, Position{Name: afterName}) {
			if err != nil {
				yield(timeline{}, err)
				return
			}
			if e.Name != t.name {
				if t.name != "" && !yield(t, nil) {
					return
				}
				t = timeline{name: e.Name}
			}
			mayLackPast := e.Version.ID() == drivers.NullVersion || !e.Since().After(r.Forgotten)
			if t.hasGap = t.hasGap || (mayLackPast && e.Since().After(at)); e.IsCurrent() {
				t.now = &e
			}
			if t.then == nil && e.heldAt(at) {
				t.then = &e
			}
			if t.last == nil && !e.Version.IsMarker {
				t.last = &e
			}
		}
		if t.name != "" {
			yield(t, nil)
		}
	}
}
