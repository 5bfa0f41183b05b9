package download

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"
)

var errUnsafeName = errors.New("not saved: the name is not a path inside the target folder")

// checkLocalName refuses a listed name that is not a plain relative path on this system.
func checkLocalName(name string) error {
	if _, err := filepath.Localize(name); err != nil || name == "." {
		return errUnsafeName
	}
	return nil
}

// findClashes returns the names that a hub can hold beside the others but a folder cannot.
func findClashes(names []string, ignoreCase bool) map[string]error {
	onDisk := func(name string) string {
		if ignoreCase {
			return strings.ToLower(norm.NFC.String(name))
		}
		return name
	}
	folders := map[string]bool{}
	for _, name := range names {
		for i, char := range name {
			if char == '/' && checkLocalName(name) == nil {
				folders[onDisk(name[:i])] = true
			}
		}
	}
	clashes := map[string]error{}
	owners := map[string]string{}
	for _, name := range names {
		path := onDisk(name)
		if owner, taken := owners[path]; taken {
			clashes[name] = fmt.Errorf("not saved: this file system cannot tell the name from %s", owner)
		} else if folders[path] {
			clashes[name] = errFileAndFolder
		} else {
			owners[path] = name
		}
	}
	return clashes
}
