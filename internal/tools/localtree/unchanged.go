package localtree

import "io/fs"

// Unchanged reports whether two looks at a file show no sign of a change between them.
func Unchanged(before, after fs.FileInfo) bool {
	return before.Size() == after.Size() && before.ModTime().Equal(after.ModTime()) && ChangeTime(before).Equal(ChangeTime(after))
}
