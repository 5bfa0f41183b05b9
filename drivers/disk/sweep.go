package disk

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"
)

// sweep removes the content files that an earlier run left unused by crashing. This run's own
// files are spared, since their commits may be yet to come.
func (d *Driver) sweep(ctx context.Context) error {
	return d.folder.eachContentFile(ctx, func(id contentID, copyID string) error {
		if strings.HasPrefix(copyID, d.run) {
			return nil
		}
		if c, _, err := lookup(d.db, contentKey(id), decodeContent); err != nil || c.copyID == copyID {
			return err
		}
		name := d.folder.contentFile(id, copyID)
		d.log.Info("removing a content file that nothing uses", "file", name)
		// The delete that freed it may not be durable yet; a commit of our own makes it so.
		return d.commit(ctx, func(tx *transaction) error {
			tx.unusedFiles = append(tx.unusedFiles, name)
			return nil
		})
	})
}

// eachContentFile passes over files whose names are not ours.
func (f folder) eachContentFile(ctx context.Context, visit func(id contentID, copyID string) error) error {
	for first := range shardCount {
		names, err := f.fs.List(f.shard(byte(first)))
		if err != nil && !isMissing(err) {
			return err
		}
		for _, name := range names {
			hexID, copyID, _ := strings.Cut(name, ".")
			id, err := hex.DecodeString(hexID)
			if err != nil || len(id) != len(contentID{}) || id[0] != byte(first) || copyID == "" {
				continue
			}
			if err := errors.Join(ctx.Err(), visit(contentID(id), copyID)); err != nil {
				return err
			}
		}
	}
	return nil
}
