package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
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
	raw, err := readRaw(path)
	if err != nil {
		return nil, err
	}
	return parse(path, raw)
}

func readRaw(path string) ([]byte, error) {
	file, err := os.Open(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return nil, fmt.Errorf("cannot read the config file: %w", err)
	}
	defer func() { _ = file.Close() }()
	raw, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("cannot read the config file: %w", err)
	}
	return raw, nil
}

// LooksLikeFile reports whether a path has a config file's extension.
func LooksLikeFile(path string) bool {
	return slices.Contains([]string{".json", ".toml"}, strings.ToLower(filepath.Ext(path)))
}

func isJSON(path string, content []byte) bool {
	return strings.EqualFold(filepath.Ext(path), ".json") || bytes.HasPrefix(bytes.TrimSpace(content), []byte("{"))
}

func parse(path string, raw []byte) ([]entry, error) {
	if len(raw) > maxFileSize {
		return nil, fmt.Errorf("%s: a config file may be at most %d MiB", path, maxFileSize>>20)
	}
	content := toUTF8(raw)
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

// toUTF8 returns the text with no byte-order mark and with \n for every line end.
func toUTF8(raw []byte) []byte {
	encoding := unicode.UTF8
	// A config starts with an ASCII character, so a zero beside it gives away unmarked UTF-16.
	switch {
	case len(raw) < 2:
	case raw[0] == 0 || string(raw[:2]) == "\xfe\xff":
		encoding = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case raw[1] == 0 || string(raw[:2]) == "\xff\xfe":
		encoding = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	content, err := encoding.NewDecoder().Bytes(raw)
	if err != nil {
		return raw
	}
	content = bytes.TrimLeft(content, "\ufeff")
	content = bytes.ReplaceAll(content, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(content, []byte("\r"), []byte("\n"))
}
