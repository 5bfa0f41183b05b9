package upload

import (
	"cmp"
	"context"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// Folder plans the upload of a folder's regular files under remote, which defaults to its own name.
func (u *Uploader) Folder(ctx context.Context, folder, remote string) ([]Job, error) {
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return nil, err
	}
	// A hub that is down is one failure, not one for each file.
	if _, err := u.To.Info(ctx); err != nil {
		return nil, err
	}
	jobs, err := u.walk(ctx, folder, bucket.FolderPrefix(cmp.Or(remote, filepath.Base(absolute))))
	if err == nil && len(jobs) == 0 {
		u.Warn(folder, "the folder holds no files to store")
	}
	return jobs, err
}

func (u *Uploader) walk(ctx context.Context, folder, prefix string) ([]Job, error) {
	var jobs []Job
	err := fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		local := filepath.Join(folder, filepath.FromSlash(name))
		var info fs.FileInfo
		if err == nil {
			info, err = entry.Info()
		}
		switch {
		case err != nil:
			jobs = append(jobs, batch.Failed[Stored](local, err))
		case info.IsDir():
		case !info.Mode().IsRegular():
			// A link could publish what lies outside the folder.
			u.Warn(local, "skipped: links and special files are not stored")
		case u.IsKeyFile(info):
			u.Warn(local, "skipped: "+errPublishKey.Error())
		default:
			jobs = append(jobs, u.fileJob(local, prefix+name, info.Size()))
		}
		return ctx.Err()
	})
	return jobs, err
}
