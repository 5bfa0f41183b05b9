package filter

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
)

// Folder applies rules to the names in one local folder. Names are relative to it, with / between
// their parts. It is safe for concurrent use, and a nil Folder excludes nothing.
type Folder struct {
	root  string
	globs []pattern

	oneDevice bool
	device    uint64
	mu        sync.Mutex
	// mounted remembers which folders are on another file system.
	mounted map[string]bool
}

// In applies the rules to the folder root, which need not exist. A pattern that starts with root,
// as given or in full, also matches as that path.
func (r Rules) In(root string) *Folder {
	f := &Folder{root: root, mounted: map[string]bool{}}
	if r.OneFileSystem {
		if info, err := os.Stat(root); err == nil {
			f.device, f.oneDevice = deviceOf(info)
		}
	}
	prefixes := spellings(root)
	for _, p := range r.patterns {
		p.glob = compiled(p.glob, p.anchored)
		f.globs = append(f.globs, p)
		for _, prefix := range prefixes {
			if rest, ok := strings.CutPrefix(p.written, prefix); ok && doublestar.ValidatePattern(rest) {
				p.glob = compiled(rest, true)
				f.globs = append(f.globs, p)
			}
		}
	}
	return f
}

// spellings returns the ways in which a path inside root may start.
func spellings(root string) []string {
	paths := []string{filepath.Clean(root)}
	if absolute, err := filepath.Abs(root); err == nil {
		paths = append(paths, absolute)
	}
	for i, path := range paths {
		paths[i] = strings.TrimSuffix(distinct(filepath.ToSlash(path)), "/") + "/"
	}
	return slices.Compact(paths)
}

// ExcludesEntry answers for an entry that a walk has met, with its Lstat. The walk must not enter
// an excluded folder. The root, as "" or ".", is never excluded.
func (f *Folder) ExcludesEntry(name string, info fs.FileInfo) bool {
	if f == nil || name == "" || name == "." {
		return false
	}
	return f.matches(name, info.IsDir()) || (info.IsDir() && f.isElsewhere(info))
}

// ExcludesName answers for a name that need not exist here, such as one on a hub: it is excluded
// if it, or a folder above it, would be. A name that ends in / is a folder's.
func (f *Folder) ExcludesName(name string) bool {
	if f == nil || (len(f.globs) == 0 && !f.oneDevice) {
		return false
	}
	for i := range len(name) {
		if name[i] == '/' && i > 0 && (f.matches(name[:i], true) || f.isMounted(name[:i])) {
			return true
		}
	}
	return name != "" && !strings.HasSuffix(name, "/") && f.matches(name, false)
}

func (f *Folder) matches(name string, isFolder bool) bool {
	name = distinct(name)
	for _, p := range slices.Backward(f.globs) {
		if (isFolder || !p.foldersOnly) && doublestar.MatchUnvalidated(p.glob, name) {
			return !p.includes
		}
	}
	return false
}

// isElsewhere is asked of folders only: on an overlay, files report the device of their layer.
func (f *Folder) isElsewhere(info fs.FileInfo) bool {
	device, known := deviceOf(info)
	return f.oneDevice && known && device != f.device
}

func (f *Folder) isMounted(name string) bool {
	if !f.oneDevice || !filepath.IsLocal(name) {
		return false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	mounted, known := f.mounted[name]
	if !known {
		info, err := os.Lstat(filepath.Join(f.root, name))
		mounted = err == nil && info.IsDir() && f.isElsewhere(info)
		f.mounted[name] = mounted
	}
	return mounted
}
