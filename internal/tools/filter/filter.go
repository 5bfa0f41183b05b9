// Package filter decides which files put, sync and backup leave out.
package filter

import (
	"fmt"
	"strings"

	"github.com/stowhub/stowhub/internal/base/textfile"
)

const maxFileBytes = 1 << 20

// Rules say what to leave out. The zero value leaves out nothing.
type Rules struct {
	// OneFileSystem leaves out whatever is mounted inside a folder.
	OneFileSystem bool
	patterns      []pattern
}

// Add appends a pattern. Of those that match a name, the last decides.
//
// A pattern matches the end of a name, by whole parts, with *, ?, [a-z], {a,b} and, across folders,
// **. A leading / or ./ ties it to the top, a trailing / limits it to folders, and a leading ! takes
// back an earlier match. What is in an excluded folder is excluded.
func (r *Rules) Add(text string) error {
	p, err := parsePattern(text)
	if err != nil {
		return fmt.Errorf("the pattern %q %w", text, err)
	}
	r.patterns = append(r.patterns, p)
	return nil
}

// AddFile adds each line of a file, but for blank ones and those that start with #.
func (r *Rules) AddFile(path string) error {
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err != nil {
		return fmt.Errorf("cannot read the patterns in %s: %w", path, err)
	}
	for i, line := range strings.Split(string(text), "\n") {
		if line = trimLine(line); line == "" || line[0] == '#' {
			continue
		}
		if err := r.Add(line); err != nil {
			return fmt.Errorf("%s, line %d: %w", path, i+1, err)
		}
	}
	return nil
}

// trimLine keeps a last space that is escaped.
func trimLine(line string) string {
	trimmed := strings.Trim(line, " \t")
	if strings.HasSuffix(trimmed, `\`) && strings.HasSuffix(line, " ") {
		return trimmed + " "
	}
	return trimmed
}
