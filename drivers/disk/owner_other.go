//go:build !unix

package disk

// copyOwner has nothing to do where a file takes its access list from its folder.
func copyOwner(_, _ string) error { return nil }
