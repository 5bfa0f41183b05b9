package config

import (
	"bytes"
	"fmt"
	"slices"
)

const (
	maxKeys       = 1000
	maxNameLength = 256 // bytes of a key with the tables around it
	maxDepth      = 16
)

type shape int

const (
	nullShape shape = iota
	textShape
	literalShape // a number, boolean or date
	listShape
	tableShape
)

// value is a JSON, TOML or environment value. A table's members are entries of their own.
type value struct {
	shape shape
	text  string
	items []value
}

func (v value) isUnset() bool {
	return v.shape == nullShape || (v.shape == textShape && v.text == "")
}

// entry is a key as a file has it, with a dotted name.
type entry struct {
	name  string
	line  int
	value value
	// table tells apart the tables of a list, whose members share their names.
	table int
}

// document collects a file's entries for either format, and holds it to the limits.
type document struct {
	file     string
	newlines []int
	entries  []entry
	// tables counts the tables begun so far.
	tables int
}

func newDocument(file string, content []byte) *document {
	d := &document{file: file}
	for offset, b := range content {
		if b == '\n' {
			d.newlines = append(d.newlines, offset)
		}
	}
	return d
}

func (d *document) lineAt(offset int) int {
	before, _ := slices.BinarySearch(d.newlines, offset)
	return before + 1
}

func (d *document) errorAt(line int, problem string) error {
	return fmt.Errorf("%s:%d: %s", d.file, line, problem)
}

// syntaxError points out what pasting from a web page leaves, which is hard to see.
func (d *document) syntaxError(content []byte, line int, problem string) error {
	if line > 1 {
		content = content[d.newlines[line-2]+1:]
	}
	content, _, _ = bytes.Cut(content, []byte("\n"))
	switch {
	case bytes.ContainsAny(content, "\u00a0\u200b\u202f\u3000\ufeff"):
		problem += "; the line has a no-break or invisible space"
	case bytes.ContainsAny(content, "‘’“”"):
		problem += "; the line has curly quotes"
	case bytes.HasPrefix(content, []byte("```")):
		problem += "; the line is a Markdown fence"
	}
	return d.errorAt(line, problem)
}

// add records a key, then reads its value, so that a table precedes its members.
func (d *document) add(name string, line int, read func() (value, error)) error {
	if len(d.entries) == maxKeys {
		return d.errorAt(line, fmt.Sprintf("the file has more than %d keys", maxKeys))
	}
	if len(name) > maxNameLength {
		return d.errorAt(line, fmt.Sprintf("a key's name is longer than %d bytes", maxNameLength))
	}
	index := len(d.entries)
	d.entries = append(d.entries, entry{name: name, line: line, table: d.tables})
	v, err := read()
	d.entries[index].value = v
	return err
}

func (d *document) checkDepth(depth, line int) error {
	if depth > maxDepth {
		return d.errorAt(line, fmt.Sprintf("values are nested more than %d deep", maxDepth))
	}
	return nil
}
