package disk

import (
	"context"
	"fmt"

	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/recovery"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// CheckpointReport describes the copy that Checkpoint made.
type CheckpointReport struct {
	// Files are the store's. The bytes are those on disk that are shared by hard links, and copied.
	Files, LinkedBytes, CopiedBytes int64
	// Harmed counts the folder's own files that were missing or cut short, and are so in the copy too.
	Harmed int64
}

// Checkpoint copies the store in dir, as it is at one moment, to a missing or empty folder. A hub
// may be using the store. The key is nil for a plain store, and opens the copy too.
func Checkpoint(ctx context.Context, dir, to string, key *Key) (CheckpointReport, error) {
	return checkpointWith(ctx, dir, to, Options{Key: key})
}

func checkpointWith(ctx context.Context, dir, to string, opts Options) (CheckpointReport, error) {
	from := opts.folder(dir)
	copied, err := recovery.Checkpoint(ctx, from, folder.Folder{FS: from.FS, Root: to}, (*vault.Key)(opts.Key), opts.forStore(store.Writable))
	if err != nil {
		err = fmt.Errorf("copying the data folder %s to %s: %w", dir, to, err)
	}
	return CheckpointReport(copied), err
}
