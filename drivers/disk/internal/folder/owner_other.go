//go:build !unix

package folder

import "github.com/cockroachdb/pebble/v2/vfs"

// OnDisk returns the file system for the store in a folder.
func OnDisk(string) vfs.FS { return vfs.Default }

// CopyOwner has nothing to do where a file takes its access list from its folder.
func CopyOwner(_, _ string) error { return nil }
