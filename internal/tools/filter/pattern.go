package filter

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

type pattern struct {
	// written is the pattern as a path, which may spell out the folder that is walked.
	written     string
	glob        string
	anchored    bool
	foldersOnly bool
	includes    bool
}

func parsePattern(text string) (p pattern, err error) {
	text, p.includes = strings.CutPrefix(distinct(text), "!")
	p.foldersOnly = strings.HasSuffix(text, "/")
	p.anchored = strings.HasPrefix(text, "/") || strings.HasPrefix(text, "./")
	p.glob = strings.Join(slices.DeleteFunc(strings.Split(text, "/"), func(part string) bool { return part == "" || part == "." }), "/")
	if p.written = p.glob; strings.HasPrefix(text, "/") {
		p.written = "/" + p.glob
	}
	switch {
	case p.glob == "":
		return p, errors.New("names no file: give a name, such as *.tmp or cache/")
	case strings.HasPrefix(text, "~/"):
		return p, errors.New("starts with ~, which only a shell expands: write the whole path")
	case !doublestar.ValidatePattern(p.glob):
		return p, errors.New(`is not well formed: close each [ and {, or put \ before one that is part of the name`)
	}
	return p, nil
}

// compiled returns the glob for whole names. A folder's "/**" means what it holds, not itself.
func compiled(glob string, anchored bool) string {
	if strings.HasSuffix(glob, "/**") {
		glob += "/*"
	}
	if anchored {
		return glob
	}
	return "**/" + glob
}

// distinct gives each byte that is not UTF-8 a private character. The matcher would take them all
// for the same one.
func distinct(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	var out strings.Builder
	for name != "" {
		r, size := utf8.DecodeRuneInString(name)
		if r == utf8.RuneError && size == 1 {
			r = 0x10fe00 + rune(name[0])
		}
		out.WriteRune(r)
		name = name[size:]
	}
	return out.String()
}
