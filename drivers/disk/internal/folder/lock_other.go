//go:build !unix

package folder

import "io"

// lockItself has nothing to do where a file that is held cannot be deleted.
func (Folder) lockItself() (io.Closer, error) { return io.NopCloser(nil), nil }
