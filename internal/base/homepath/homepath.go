// Package homepath reads a leading ~ in a path that no shell has seen, such as a config file's.
package homepath

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Expand puts the home folder in the place of ~. A path that leads to something as it is written
// stays, with a warning, since a hub that has used it must not start empty elsewhere. The warning
// and the error continue a sentence that starts with the setting's name.
func Expand(path string) (expanded, warning string, err error) {
	rest, hasTilde := strings.CutPrefix(path, "~")
	switch {
	case !hasTilde:
		return path, "", nil
	case rest != "" && !os.IsPathSeparator(rest[0]):
		return "./" + path, fmt.Sprintf("is read as ./%s, since only ~/ stands for a home folder; write the whole path", path), nil
	case holdsSomething(path):
		return "./" + path, fmt.Sprintf("is read as ./%s, in a folder named ~ here, since that exists; move it to your home folder, or write ./%[1]s", path), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return path, "", fmt.Errorf("starts with ~, and there is no home folder (%w); write the whole path", err)
	}
	return filepath.Join(home, rest), "", nil
}

// holdsSomething errs towards yes for what cannot be read.
func holdsSomething(path string) bool {
	if _, err := os.Lstat(path); os.IsNotExist(err) {
		return false
	}
	entries, err := os.ReadDir(path)
	return err != nil || len(entries) > 0
}
