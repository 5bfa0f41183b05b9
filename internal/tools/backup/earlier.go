package backup

import "time"

// earlierFiles goes through the last snapshot in step with the walk. If that cannot be read, every
// file is.
type earlierFiles struct {
	next    func() (entry, error, bool)
	readAt  time.Time
	current entry
}

func (f *earlierFiles) unchanged(name string, state inode) (entry, bool) {
	for comparePaths(f.current.path, name) < 0 {
		next, err, more := f.next()
		if err != nil || !more {
			return entry{}, false
		}
		f.current = next
	}
	before := f.current
	return before, before.path == name && before.kind == regular && !before.torn && before.size() == state.size &&
		before.modified.Equal(state.modified) && before.changed.Equal(state.changed) && state.changed.Add(state.tick()).Before(f.readAt)
}
