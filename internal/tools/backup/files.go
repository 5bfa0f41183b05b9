package backup

import (
	"context"
	"fmt"
	"io/fs"
	"iter"
	"path"
	"strings"
	"time"
)

// File is a name in a snapshot.
type File struct {
	// Path has slashes, and starts inside the snapshot's own.
	Path string
	// Mode tells a folder and a symbolic link from a file.
	Mode     fs.FileMode
	Size     int64
	Modified time.Time
	// Target is a symbolic link's, and SameAs an earlier name of the same file.
	Target, SameAs string
	// User and Group count only with HasOwner.
	HasOwner    bool
	User, Group uint32
	// Changed marks a file that was being written while it was read.
	Changed bool
}

// Files yields what a snapshot holds, or only the path within. An error ends it.
func (r *Repository) Files(ctx context.Context, s Snapshot, within string) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		within, err := r.find(ctx, s, within)
		if err != nil {
			yield(File{}, err)
			return
		}
		for e, err := range r.entries(ctx, s) {
			if (err != nil || (e.path != "" && isUnder(e.path, within))) && !yield(e.file(), err) {
				return
			}
		}
	}
}

func (e entry) file() File {
	f := File{
		Path: e.path, Mode: e.mode, Size: e.size(), Modified: e.modified, Target: e.target,
		HasOwner: e.owner.known, User: e.owner.user, Group: e.owner.group, Changed: e.torn,
	}
	switch {
	case e.kind == folder:
		f.Mode |= fs.ModeDir
	case e.kind == symlink:
		f.Mode |= fs.ModeSymlink
	case e.link != e.path:
		f.SameAs = e.link
	}
	return f
}

// find returns a user's path as the snapshot spells it.
func (r *Repository) find(ctx context.Context, s Snapshot, within string) (string, error) {
	if s.Damage != nil {
		return "", s.Damage
	}
	within = strings.Trim(path.Clean("/"+within), "/")
	for e, err := range r.entries(ctx, s) {
		if err != nil || within == "" || e.path == within {
			return within, err
		}
	}
	return "", fmt.Errorf("%q of snapshot %s: %w; a path starts inside the folder that was backed up, and 'stowhub snapshots %[2]s' lists them", within, s.ID, ErrNoSnapshot)
}

func isUnder(path, folder string) bool {
	return folder == "" || strings.HasPrefix(path+"/", folder+"/")
}
