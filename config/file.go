package config

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/stowhub/stowhub/internal/base/textfile"
)

const maxFileSize = 4 << 20

// locate returns the file to read, or "" if there is none.
func locate(flag string, getenv func(string) string) (path string, warnings []string) {
	if flag != "" {
		return flag, nil
	}
	if named := getenv("CONFIG_PATH"); named != "" {
		return named, nil
	}
	for _, name := range []string{"config.toml", "config.json"} {
		// Lstat, so that a broken link is an error and not an unconfigured hub.
		if _, err := os.Lstat(name); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if path == "" {
			path = name
		} else {
			warnings = append(warnings, fmt.Sprintf("%s is not read because %s is here too; remove one or choose with --config", name, path))
		}
	}
	return path, warnings
}

func readFile(path string) ([]entry, error) {
	content, err := readText(path)
	if err != nil {
		return nil, err
	}
	return parseText(path, content)
}

func readText(path string) ([]byte, error) {
	content, err := textfile.ReadFile(path, maxFileSize)
	return withoutMarks(content), explainRead(path, err)
}

// withoutMarks drops the further byte-order marks of a file that several tools have saved.
func withoutMarks(content []byte) []byte { return bytes.TrimLeft(content, textfile.Mark) }

func explainRead(path string, err error) error {
	switch {
	case errors.As(err, new(textfile.TooLargeError)):
		return fmt.Errorf("%s: a config file may be at most %d MiB", path, maxFileSize>>20)
	case err != nil:
		return fmt.Errorf("cannot read the config file: %w", err)
	}
	return nil
}

// LooksLikeFile reports whether a path has a config file's extension.
func LooksLikeFile(path string) bool {
	return slices.Contains([]string{".json", ".toml"}, strings.ToLower(filepath.Ext(path)))
}

func isJSON(path string, content []byte) bool {
	return strings.EqualFold(filepath.Ext(path), ".json") || bytes.HasPrefix(bytes.TrimSpace(content), []byte("{"))
}

func parse(path string, raw []byte) ([]entry, error) {
	content, err := textfile.Decode(raw, maxFileSize)
	if err != nil {
		return nil, explainRead(path, err)
	}
	return parseText(path, withoutMarks(content))
}

func parseText(path string, content []byte) ([]entry, error) {
	d := newDocument(path, content)
	// Bytes that did not decode, in either encoding, read as RuneError.
	if bad := bytes.IndexFunc(content, func(r rune) bool { return r == utf8.RuneError || r == 0 }); bad >= 0 {
		return nil, d.errorAt(d.lineAt(bad), "this is not UTF-8 or UTF-16 text; save the file as UTF-8")
	}
	read := d.readTOML
	if isJSON(path, content) {
		read = d.readJSON
	}
	if err := read(content); err != nil {
		return nil, err
	}
	return foldMirrors(path, content, d.entries)
}
