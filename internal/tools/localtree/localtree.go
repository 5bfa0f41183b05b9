// Package localtree lists all that a local folder holds. It follows no link, and keeps each name's
// bytes, which io/fs does not for a name that is not UTF-8.
package localtree

import (
	"context"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/stowhub/stowhub/internal/tools/filter"
)

// storeLock is in every data folder of a hub.
const storeLock = "STOWHUB.lock"

// Entry is a file, a folder or anything else in a Tree.
type Entry struct {
	// Name is relative to the root, with / between its parts.
	Name string
	Info fs.FileInfo
}

// Unread is a file or a folder that could not be looked at.
type Unread struct {
	Path string
	Err  error
}

// Tree is what a folder held. A folder's entry comes before those inside it.
type Tree struct {
	Root     string
	Entries  []Entry
	Excluded []string
	Unread   []Unread
}

// Scan fails only if ctx ends.
func Scan(ctx context.Context, root string, skip *filter.Folder) (*Tree, error) {
	// Joining a name to "link/.." would drop both, and so name another folder.
	if strings.Contains(root, "..") {
		if resolved, err := filepath.EvalSymlinks(root); err == nil {
			root = resolved
		}
	}
	tree := &Tree{Root: root}
	tree.scan(ctx, "", skip)
	return tree, ctx.Err()
}

// Path returns where an entry of that name is.
func (t *Tree) Path(name string) string { return filepath.Join(t.Root, filepath.FromSlash(name)) }

// DataFolderOf returns the folder of a name that shows it to be a hub's data folder.
func DataFolderOf(name string) (folder string, isOne bool) {
	folder, base := path.Split(name)
	return folder, base == storeLock
}

func (t *Tree) scan(ctx context.Context, prefix string, skip *filter.Folder) {
	entries, err := os.ReadDir(t.Path(prefix))
	if err != nil {
		t.Unread = append(t.Unread, Unread{t.Path(prefix), err})
	}
	for _, entry := range entries {
		name := prefix + entry.Name()
		info, err := entry.Info()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && skip.ExcludesName(name), err == nil && skip.ExcludesEntry(name, info):
			t.Excluded = append(t.Excluded, name)
		case err != nil:
			t.Unread = append(t.Unread, Unread{t.Path(name), err})
		default:
			if t.Entries = append(t.Entries, Entry{name, info}); info.IsDir() {
				t.scan(ctx, name+"/", skip)
			}
		}
	}
}
