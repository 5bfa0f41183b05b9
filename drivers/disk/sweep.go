package disk

import (
	"context"
	"encoding/hex"
	"strings"
)

// sweep removes the content files that an earlier run left unused by crashing. This run's own
// files are spared, since their commits may be yet to come. Close waits for it.
func (d *Driver) sweep(ctx context.Context) error {
	for first := range shardCount {
		names, err := d.folder.fs.List(d.folder.shard(byte(first)))
		if err != nil {
			return err
		}
		for _, name := range names {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := d.sweepFile(ctx, name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Driver) sweepFile(ctx context.Context, name string) error {
	hexID, copyID, _ := strings.Cut(name, ".")
	rawID, decodeErr := hex.DecodeString(hexID)
	if ours := decodeErr == nil && len(rawID) == len(contentID{}); !ours || strings.HasPrefix(copyID, d.run) {
		return nil
	}
	id := contentID(rawID)
	if c, _, err := lookup(d.db, contentKey(id), decodeContent); err != nil || c.copyID == copyID {
		return err
	}
	// The delete that freed it may not be durable yet; a commit of our own makes it so.
	return d.commit(ctx, func(tx *transaction) error {
		tx.unusedFiles = append(tx.unusedFiles, d.folder.contentFile(id, copyID))
		return nil
	})
}
