package disk

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"
)

// sweep sets aside the content files that nothing uses: the index may have lost their names. This
// run's own files are spared, since their commits may be yet to come.
func (d *Driver) sweep(ctx context.Context) error {
	return d.folder.eachContentFile(ctx, func(id contentID, copyID string) error {
		if strings.HasPrefix(copyID, d.run) {
			return nil
		}
		if c, _, err := lookup(d.db, contentKey(id), decodeContent); err != nil || c.copyID == copyID {
			return err
		}
		name := d.folder.contentFile(id, copyID)
		d.log.Warn("setting aside a content file that no name refers to", "file", name, "to", d.folder.path(lostDir))
		// The delete that freed it may not be durable yet; a commit of our own makes it so.
		if err := d.commit(ctx, func(*transaction) error { return nil }); err != nil {
			return err
		}
		if err := d.folder.setAside([]string{name}); !isMissing(err) {
			return err
		}
		return nil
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
