//go:build !unix

package folder

import "io"

// lockItself has nothing to do where a file that is held cannot be deleted.
func (Folder) lockItself() (_ io.Closer, holds bool, _ error) { return io.NopCloser(nil), false, nil }
