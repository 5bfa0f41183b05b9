package config

import (
	"fmt"
	"strings"
)

// takeTables reads the list of tables under a key, and returns the other entries. The list is nil if
// the key is not set. set takes one member of a table, and check the whole of it.
func takeTables[T any](file string, entries []entry, key, needed string, set func(*T, string, value) error, check func(T, []T) error) (rest []entry, items []T, problems []error) {
	var tables [][]entry
	listed, line := 0, 0
	for _, e := range entries {
		last := len(tables) - 1
		switch {
		case e.name == key && !e.value.isUnset():
			if e.value.shape != listShape {
				return nil, nil, []error{fmt.Errorf("%s:%d: %s must be a list of tables (in TOML, [[%[3]s]])", file, e.line, key)}
			}
			items, listed, line = []T{}, listed+len(e.value.items), e.line
		case !strings.HasPrefix(e.name, key+"."):
			rest = append(rest, e)
		case last >= 0 && tables[last][0].table == e.table:
			tables[last] = append(tables[last], e)
		default:
			tables = append(tables, []entry{e})
		}
	}
	for _, members := range tables {
		item, at, err := readTable(members, key, set)
		if err == nil {
			err = check(item, items)
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("%s:%d: %s: %w", file, at, key, err))
		}
		items, line = append(items, item), max(line, at)
	}
	if len(problems) == 0 && listed != len(tables) {
		problems = append(problems, fmt.Errorf("%s:%d: %s must be a list of tables, each with %s", file, line, key, needed))
	}
	return rest, items, problems
}

// readTable returns the line of the member at fault, or of the first.
func readTable[T any](members []entry, key string, set func(*T, string, value) error) (item T, line int, err error) {
	seen := map[string]bool{}
	for _, e := range members {
		field := strings.TrimPrefix(e.name, key+".")
		if seen[field] {
			return item, e.line, fmt.Errorf("%q is set twice", field)
		}
		if seen[field] = true; e.value.isUnset() {
			continue
		}
		if err := set(&item, field, e.value); err != nil {
			return item, e.line, fmt.Errorf("%q %w", field, err)
		}
	}
	return item, members[0].line, nil
}
