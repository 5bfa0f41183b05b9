package disk

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/internal/store/records"
)

const (
	// Without a room of their own, a bucket's old versions get the larger of leastRoom and
	// roomPerByte times its files.
	leastRoom, roomPerByte = 100 << 30, 4
	// bytesPerVersion is about what its records take, so that empty versions are not free.
	bytesPerVersion = 512
)

// SetVersionPolicy implements drivers.Versioner.
func (d *Driver) SetVersionPolicy(policyOf func(context.Context, string) (drivers.VersionPolicy, error)) {
	d.policyOf = policyOf
}

// editor changes the names of one bucket, and keeps what its policy says. An old version is an entry
// of records.OldBucket, so whatever checks, rebuilds or copies entries does so for versions too.
type editor struct {
	*index.Batch
	d      *Driver
	policy drivers.VersionPolicy
}

func (d *Driver) editorOf(ctx context.Context, bucket string) (ed editor, err error) {
	if ed.d = d; d.policyOf != nil && records.IsUserBucket(bucket) {
		ed.policy, err = d.policyOf(ctx, bucket)
	}
	return ed, err
}

func (ed editor) in(b *index.Batch) editor {
	ed.Batch = b
	return ed
}

func (d *Driver) edit(ctx context.Context, bucket string, change func(editor) error) error {
	ed, err := d.editorOf(ctx, bucket)
	if err != nil {
		return err
	}
	return d.store.Commit(ctx, func(b *index.Batch) error { return change(ed.in(b)) })
}

// placed returns the entry's version, with a start even if it was stored with versions off.
func placed(e index.Entry) drivers.Version {
	if e.Version.Since == 0 {
		return drivers.Version{Since: max(e.Modified.UnixNano(), 1), IsNull: true}
	}
	return e.Version
}

// retire keeps the current file, if there is one, and returns the version that follows it.
func (ed editor) retire(path drivers.Path) (next drivers.Version, err error) {
	if ed.policy.Mode == drivers.VersionsOff {
		return next, nil
	}
	current, exists, err := ed.FindEntry(path)
	if err != nil {
		return next, err
	}
	// Edits run one at a time. A clock that is set back must not reorder versions.
	ed.d.lastVersion = max(time.Now().UnixNano(), ed.d.lastVersion+1)
	next = drivers.Version{Since: ed.d.lastVersion, IsNull: ed.policy.Mode == drivers.VersionsSuspended}
	if next.IsNull {
		null, e, found, err := ed.First(records.OldOf(path), func(e index.Entry) bool { return e.Version.IsNull })
		if found {
			err = ed.Delete(null, e)
		}
		if err != nil {
			return next, err
		}
	}
	if !exists {
		return next, nil
	}
	if current.Permanent {
		return next, drivers.ErrPermanent
	}
	current.Version = placed(current)
	if next.Since = max(next.Since, current.Version.Since+1); next.IsNull && current.Version.IsNull {
		return next, nil
	}
	current.Version.Until, current.Version.KeepFor = next.Since, ed.policy.KeepFor
	return next, ed.keep(path, current)
}

func (ed editor) keep(path drivers.Path, e index.Entry) error {
	for {
		old := records.OldPath(path, e.Version.Since)
		// A file that was stored with versions off brings its own time, which another may have.
		if _, taken, err := ed.FindEntry(old); err != nil {
			return err
		} else if !taken {
			return ed.Put(old, e)
		}
		e.Version.Since++
	}
}

// put makes e the current file, and returns it with its version.
func (ed editor) put(path drivers.Path, e index.Entry) (_ index.Entry, err error) {
	if e.Version, err = ed.retire(path); err != nil {
		return e, err
	}
	return e, ed.Put(path, e)
}

// take removes the current file. Unless another is about to have its name, call mark next.
func (ed editor) take(path drivers.Path) (e index.Entry, next drivers.Version, err error) {
	if next, err = ed.retire(path); err == nil {
		e, err = unlink(ed.Batch, path, false)
	}
	return e, next, err
}

// mark records a delete, and returns the marker's version, which is zero with versions off.
func (ed editor) mark(path drivers.Path, v drivers.Version) (drivers.Version, error) {
	if ed.policy.Mode == drivers.VersionsOff {
		return v, nil
	}
	v.IsMarker, v.KeepFor = true, ed.policy.KeepFor
	nothing := sha256.Sum256(nil)
	return v, ed.keep(path, index.Entry{
		ID: ed.d.store.Vault.IDOf(nothing), ETag: content.ETagOf(nothing), Inline: true, Version: v, Modified: time.Unix(0, v.Since).Truncate(time.Millisecond),
	})
}

// checkRoom comes before each change that a loop could repeat. It refuses the change, since to drop
// the oldest versions would let the loop wipe them out. Undoing has twice the room.
func (ed editor) checkRoom(bucket string, isUndoing bool) error {
	if ed.policy.Mode == drivers.VersionsOff {
		return nil
	}
	old, err := ed.Usage(records.OldBucket(bucket))
	used, room := old.Bytes+old.Files*bytesPerVersion, ed.policy.MaxBytes
	if room == 0 && used >= leastRoom && err == nil {
		var current drivers.Usage
		current, err = ed.Usage(bucket)
		room = max(leastRoom, roomPerByte*current.Bytes)
	}
	if isUndoing {
		room *= 2
	}
	if err == nil && room > 0 && used >= room {
		err = fmt.Errorf("%w of %d bytes; writes go on once some expire, or the operator purges them or raises versions.maxMegabytes", drivers.ErrVersionsFull, room)
	}
	return err
}

// charged is what counts in a bucket's quota.
func (ed editor) charged(bucket string) (drivers.Usage, error) {
	used, err := ed.Usage(bucket)
	if err != nil || ed.policy.Mode == drivers.VersionsOff || ed.policy.KeepFor > 0 {
		return used, err
	}
	old, err := ed.Usage(records.OldBucket(bucket))
	return used.Plus(drivers.Usage{Bytes: old.Bytes}), err
}

// withinQuota runs change, and fails if that takes the bucket past the quota.
func (ed editor) withinQuota(bucket string, quota drivers.Usage, change func() error) error {
	if quota == (drivers.Usage{}) {
		return change()
	}
	before, err := ed.charged(bucket)
	if err == nil {
		err = change()
	}
	if err != nil {
		return err
	}
	after, err := ed.charged(bucket)
	return cmp.Or(err, quota.Admit(before, after.Minus(before)))
}

// removeVersion removes one for good. If that was the latest, the one before it becomes the file.
func (ed editor) removeVersion(path drivers.Path, id string, want drivers.Condition) (drivers.Version, error) {
	at, isIt := path, func(e index.Entry) bool { return e.Version.ID() == id || fmt.Sprintf("%016x", placed(e).Since) == id }
	e, hasCurrent, err := ed.FindEntry(path)
	wasLatest := hasCurrent && isIt(e)
	if err == nil && !wasLatest {
		at, e, err = ed.findOld(path, id)
	}
	switch {
	case err != nil:
		return e.Version, err
	case !e.Version.IsMarker && ed.policy.KeepFor > 0, !e.Version.IsMarker && time.Since(time.Unix(0, e.Version.Until)) < e.Version.KeepFor:
		return e.Version, drivers.ErrProtected
	}
	if err := want.Check(e.ETag, true); err != nil {
		return e.Version, err
	}
	if _, err := unlink(ed.Batch, at, false); err != nil || (hasCurrent && !wasLatest) {
		return e.Version, err
	}
	old, previous, found, err := ed.First(records.OldOf(path), func(index.Entry) bool { return true })
	if !found || previous.Version.IsMarker || (!wasLatest && previous.Version.Since > e.Version.Since) {
		return e.Version, err
	}
	revived := previous
	revived.Version.Until, revived.Version.KeepFor = 0, 0
	return e.Version, cmp.Or(ed.Put(path, revived), ed.Delete(old, previous))
}

func (ed editor) findOld(path drivers.Path, id string) (old drivers.Path, e index.Entry, err error) {
	found := false
	if since, isTime := records.SinceOf(id); isTime {
		old = records.OldPath(path, since)
		e, found, err = ed.FindEntry(old)
	} else if id == drivers.NullVersion {
		old, e, found, err = ed.First(records.OldOf(path), func(e index.Entry) bool { return e.Version.IsNull })
	}
	if err == nil && !found {
		err = drivers.ErrNotFound
	}
	return old, e, err
}
