//go:build !unix

package folder

// CopyOwner has nothing to do where a file takes its access list from its folder.
func CopyOwner(_, _ string) error { return nil }
