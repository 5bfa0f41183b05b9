package upload

import (
	"cmp"
	"context"
	"path/filepath"

	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/localtree"
)

// OwnName is the name that a file or a folder is stored under if it is given no other.
func OwnName(local string) string {
	if absolute, err := filepath.Abs(local); err == nil {
		local = absolute
	}
	return filepath.ToSlash(filepath.Base(local))
}

// Folder plans the upload of a folder's regular files under remote, which defaults to its own name.
func (u *Uploader) Folder(ctx context.Context, folder, remote string) ([]Job, error) {
	// A hub that is down is one failure, not one for each file.
	if _, err := u.To.Info(ctx); err != nil {
		return nil, err
	}
	tree, err := localtree.Scan(ctx, folder, u.Rules.In(folder))
	if err != nil {
		return nil, err
	}
	prefix := bucket.FolderPrefix(cmp.Or(remote, OwnName(folder)))
	var jobs []Job
	for _, unread := range tree.Unread {
		jobs = append(jobs, batch.Failed[Stored](unread.Path, unread.Err))
	}
	for _, entry := range tree.Entries {
		if u.Takes(tree, entry) {
			jobs = append(jobs, u.FileJob(tree.Path(entry.Name), prefix+entry.Name, entry.Info.Size()))
		}
	}
	if len(jobs) == 0 {
		u.Warn(folder, "the folder holds no files to store")
	}
	return jobs, nil
}

// Takes reports whether an entry is a file to store, and warns of one that is skipped.
func (u *Uploader) Takes(tree *localtree.Tree, entry localtree.Entry) bool {
	switch {
	case entry.Info.IsDir():
	case !entry.Info.Mode().IsRegular():
		// A link could publish what lies outside the folder.
		u.Warn(tree.Path(entry.Name), "skipped: links and special files are not stored")
	case u.IsKeyFile(entry.Info):
		u.Warn(tree.Path(entry.Name), "skipped: "+errPublishKey.Error())
	default:
		return true
	}
	return false
}
