package backup

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/internal/tools/filter"
)

// Source is what one snapshot holds.
type Source struct {
	// Paths are folders, files or block devices. A link among them is followed.
	Paths []string
	Rules filter.Rules
}

// route leads from the folder that holds all of a source's paths down to them.
type route struct {
	// given is the path as its user wrote it, or "" for a folder that is only on the way.
	given string
	inner map[string]*route
}

// layout places a source's paths in a snapshot.
type layout struct {
	// top is the only path, or the deepest folder that holds them all.
	top string
	// paths are absolute and sorted, so that any spelling and order make the same source.
	paths []string
	route *route
}

// Check fails unless every path can be backed up.
func (s Source) Check() error {
	_, err := s.layout()
	return err
}

func (s Source) layout() (l layout, err error) {
	given := map[string]string{}
	for _, path := range s.Paths {
		if _, err := statSource(path); err != nil {
			return l, err
		}
		absolute, err := filepath.Abs(path)
		if err != nil {
			return l, err
		}
		given[absolute] = path
	}
	if l.paths = slices.Sorted(maps.Keys(given)); len(l.paths) == 0 {
		return l, errors.New("name a folder, a file or a block device")
	}
	if l.top, err = commonFolder(l.paths); err != nil {
		return l, err
	}
	l.route = new(route)
	for _, path := range l.paths {
		if err := l.add(path, given[path]); err != nil {
			return l, err
		}
	}
	return l, nil
}

func statSource(path string) (fs.FileInfo, error) {
	if path == "" {
		return nil, errors.New("a path is empty: name a folder, a file or a block device, or . for this folder")
	}
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() && !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeDevice {
		err = fmt.Errorf("%s is not a folder, a file or a block device; save its bytes to a file, and back that up", path)
	}
	return info, err
}

func commonFolder(paths []string) (string, error) {
	top := paths[0]
	for _, path := range paths {
		for path != top && !strings.HasPrefix(path, strings.TrimSuffix(top, string(filepath.Separator))+string(filepath.Separator)) {
			if top == filepath.Dir(top) {
				return "", fmt.Errorf("%s and %s are on different drives: back up each by itself", paths[0], path)
			}
			top = filepath.Dir(top)
		}
	}
	return top, nil
}

// add must be given a folder before the paths in it.
func (l layout) add(path, given string) error {
	at, local, outer := l.route, l.top, ""
	for _, name := range strings.FieldsFunc(path[len(l.top):], func(r rune) bool { return r == filepath.Separator }) {
		if local = filepath.Join(local, name); at.given != "" {
			outer = at.given
		}
		// One name cannot be both the link and what it leads to.
		if info, err := os.Lstat(local); outer != "" && err == nil && info.Mode().Type() == fs.ModeSymlink {
			return fmt.Errorf("%s is reached through a link inside %s: name the place that the link leads to", given, outer)
		}
		if at.inner == nil {
			at.inner = map[string]*route{}
		}
		if at.inner[name] == nil {
			at.inner[name] = new(route)
		}
		at = at.inner[name]
	}
	at.given = given
	return nil
}
