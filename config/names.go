package config

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"
)

// knownNames holds every key and table; the value is true for a table.
var knownNames = func() map[string]bool {
	names := slices.Clone(unusedKeys)
	for _, k := range keys {
		names = append(names, k.name)
	}
	known := map[string]bool{}
	for _, name := range names {
		known[name] = false
		for table, _ := splitName(name); table != ""; table, _ = splitName(table) {
			known[table] = true
		}
	}
	return known
}()

// No Gaia file has ownTables, and their keys guard access, so an unknown one stops the start.
var ownTables = []string{linaPrefix, "s3.", "versions.", "admin.", "rateLimit.", "defaultQuota."}

// synonyms are what other servers call our restricting keys, folded.
var synonyms = map[string][]string{
	"host":        {"hostname", "bind", "bindaddress", "listen", "listenaddress"},
	"whitelist":   {"allowlist"},
	"enableHttps": {"https", "tls", "enabletls"},
}

// classify sorts a file's entries into known keys, by name, and complaints about the rest.
func classify(file string, entries []entry) (known map[string]entry, warnings []string, problems []error) {
	known = map[string]entry{}
	var unknown []string
	for _, e := range entries {
		at := fmt.Sprintf("%s:%d:", file, e.line)
		isTable, isKnown := knownNames[e.name]
		first, repeated := known[e.name]
		switch {
		case repeated:
			problems = append(problems, fmt.Errorf("%s %s is already set on line %d; keep only one", at, e.name, first.line))
		case isTable && e.value.shape != tableShape && !e.value.isUnset():
			problems = append(problems, fmt.Errorf("%s %s must be a table of settings (in JSON, an object)", at, e.name))
		case isKnown:
			known[e.name] = e
		default:
			if meant := restrictionMeantBy(e.name); meant != "" {
				problems = append(problems, fmt.Errorf("%s unknown key %q looks like %s, which restricts access; correct or remove it", at, e.name, describe(meant, e.name)))
			} else if slices.ContainsFunc(ownTables, func(prefix string) bool { return strings.HasPrefix(e.name, prefix) }) {
				problems = append(problems, fmt.Errorf("%s unknown key %q; the nearest known key is %s", at, e.name, describe(nearest(e.name), e.name)))
			} else if !slices.ContainsFunc(unknown, func(table string) bool { return strings.HasPrefix(e.name, table+".") }) {
				warnings = append(warnings, fmt.Sprintf("%s unknown key %q is ignored; the nearest known key is %s", at, e.name, describe(nearest(e.name), e.name)))
				unknown = append(unknown, e.name)
			}
		}
	}
	return known, warnings, problems
}

// describe names a key, and its place if the one written stands elsewhere.
func describe(meant, written string) string {
	if !strings.Contains(meant, ".") && strings.Contains(written, ".") {
		return fmt.Sprintf("%q at the top level (in TOML, above the first [table])", meant)
	}
	return fmt.Sprintf("%q", meant)
}

// restrictionMeantBy returns the restricting key that an unknown name resembles, or "".
func restrictionMeantBy(name string) string {
	parts := strings.Split(name, ".")
	if parts[0] == "s3" {
		return ""
	}
	for _, k := range keys {
		if k.restricts && slices.ContainsFunc(parts, func(part string) bool { return resembles(part, k.name) }) {
			return k.name
		}
	}
	if strings.Contains(fold(name), "encrypt") {
		return encryptionKey
	}
	if slices.ContainsFunc(parts, func(part string) bool { return fold(part) == "keepdays" }) {
		return "versions.keepDays"
	}
	for _, table := range []string{"defaultQuota", "rateLimit"} {
		if slices.Contains(parts[1:], table) || slices.ContainsFunc(parts, func(part string) bool { return resembles(part, table) }) {
			return table
		}
	}
	return ""
}

func resembles(part, keyName string) bool {
	if knownNames[part] {
		return false
	}
	_, leaf := splitName(keyName)
	written, wanted := fold(part), fold(leaf)
	// A short name such as host is part of too many unrelated ones.
	const distinctiveLength = 8
	return levenshtein.ComputeDistance(written, wanted) <= len(wanted)/4 ||
		slices.Equal(slices.Sorted(slices.Values([]byte(written))), slices.Sorted(slices.Values([]byte(wanted)))) ||
		(len(wanted) >= distinctiveLength && strings.Contains(written, wanted)) ||
		slices.Contains(synonyms[keyName], written)
}

// nearest compares last parts as well as whole names, to find a key put in the wrong table.
func nearest(name string) string {
	_, leaf := splitName(name)
	best, bestScore := "", math.MaxInt
	for _, known := range slices.Sorted(maps.Keys(knownNames)) {
		_, knownLeaf := splitName(known)
		score := min(distance(name, known), 2*distance(leaf, knownLeaf)+1)
		// Of two spellings that differ only in case, sorting puts the usual one first.
		if score < bestScore {
			best, bestScore = known, score
		}
	}
	return best
}

func distance(a, b string) int { return levenshtein.ComputeDistance(fold(a), fold(b)) }

// fold removes what naming styles differ in: case and punctuation.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func splitName(name string) (table, leaf string) {
	dot := strings.LastIndexByte(name, '.')
	return name[:max(dot, 0)], name[dot+1:]
}
