package upkeep

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/records"
)

// NameLost gives a content that has no name one in records.LostBucket.
func NameLost(b *index.Batch, id content.ID, size int64, etag string) (drivers.Path, error) {
	path := drivers.Path{Bucket: records.LostBucket, Name: fmt.Sprintf("%x", id)}
	return path, b.Put(path, index.Entry{ID: id, Size: size, ETag: etag, ContentType: mediatype.Default, Modified: time.Now().Truncate(time.Millisecond)})
}

// Sweep finds a place for each content file that nothing refers to. It deletes one only if it has
// just verified another copy.
func (k *Keeper) Sweep(ctx context.Context) error {
	return k.Files.Each(ctx, func(file content.File) error {
		if k.Files.IsOfThisRun(file) {
			return nil
		}
		// Asked in this order, a file that is being deleted is either doomed or gone.
		if used, err := k.Uses(ctx, file); used || err != nil || k.IsDoomed(file) {
			return err
		}
		up, err := k.Files.Identify(file, func(int) error { return ctx.Err() })
		switch {
		case errors.Is(err, fault.ErrContentGone):
			return nil
		case fault.IsDamage(err):
			path, err := k.SetAside(k.Files.Path(file))
			if err == nil {
				k.Log.Warn("set aside a damaged content file that no name refers to", "path", path)
			}
			return err
		case err != nil:
			return err
		}
		return k.adopt(ctx, &store.Offer{Upload: up})
	})
}

func (k *Keeper) adopt(ctx context.Context, o *store.Offer) error {
	var named drivers.Path
	err := k.CommitOffer(ctx, o, func(b *index.Batch) error {
		_, known, err := b.FindContent(o.ID)
		if err = errors.Join(err, o.Retain(b)); err == nil && !known {
			named, err = NameLost(b, o.ID, o.Size, o.ETag)
		}
		return err
	})
	switch {
	case err != nil:
	case named != drivers.Path{}:
		k.Log.Warn("set aside a content that no name refers to; 'stowhub ls --store DIR --lost' lists it", "path", named.String(), "bytes", o.Size)
	case !o.Taken:
		k.Files.Remove(o.File)
	}
	return err
}
