//go:build !unix

package filter

import "io/fs"

// deviceOf knows none. Windows shows a mounted volume as a link, which no walk follows.
func deviceOf(fs.FileInfo) (device uint64, known bool) { return 0, false }
