package download

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/stowhub/stowhub/internal/tools/marker"
)

var errUnsafeName = errors.New("not saved: the name is not a path inside the target folder")

// checkLocalName refuses a listed name that is not a plain relative path on this system.
func checkLocalName(name string) error {
	if _, err := filepath.Localize(name); err != nil || name == "." {
		return errUnsafeName
	}
	return nil
}

// Fold gives one spelling to the names that some file systems cannot tell apart.
func Fold(name string) string { return strings.ToLower(norm.NFC.String(name)) }

// Refusals returns for each item why it cannot be saved, or nil. With no target, case matters.
func Refusals(items []Item, target *Target) []error {
	names := make([]string, len(items))
	for i, item := range items {
		if names[i] = item.Name; item.Kind == marker.Folder {
			// As a name inside the folder, it clashes only with a file in the folder's place.
			names[i] += "/" + strconv.Itoa(i) + marker.FolderName
		}
	}
	// The probe writes, so it is made only if its answer matters.
	clashes := findClashes(names, true)
	if len(clashes) > 0 && (target == nil || !target.ignoresCase()) {
		clashes = findClashes(names, false)
	}
	refusals := make([]error, len(items))
	for i, item := range items {
		refusals[i] = cmp.Or(checkLocalName(item.Name), clashes[names[i]])
	}
	return refusals
}

// findClashes returns the names that a hub can hold beside the others but a folder cannot.
func findClashes(names []string, ignoreCase bool) map[string]error {
	onDisk := func(name string) string {
		if ignoreCase {
			return Fold(name)
		}
		return name
	}
	folders := map[string]bool{}
	for _, name := range names {
		if checkLocalName(name) != nil {
			continue
		}
		for i, char := range name {
			if char == '/' {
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
