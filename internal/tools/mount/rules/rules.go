// Package rules decides what a process may do to a path of a mount.
package rules

import (
	"slices"

	"github.com/bmatcuk/doublestar/v4"
)

// Action is what a rule allows or denies.
type Action string

// The actions.
const (
	Read   Action = "read"
	Write  Action = "write"
	List   Action = "list"
	Delete Action = "delete"
)

var actions = []Action{Read, Write, List, Delete}

// Process is who asks.
type Process struct {
	// Program is the path of its executable, or "" if that is unknown.
	Program string
	UID     uint32
}

// Verdict is the answer of the first rule that has one.
type Verdict struct {
	Allowed bool
	// Rule counts from 1, and is 0 for the denial that follows from no rule at all.
	Rule int
}

// Rules are those of one file, in order.
type Rules []rule

type rule struct {
	paths, programs []string
	users           []uint32
	allow, deny     []Action
}

// Decide takes a path that starts with "/" at the top of the mount.
func (rules Rules) Decide(p Process, action Action, path string) Verdict {
	for i, r := range rules {
		allows := slices.Contains(r.allow, action)
		if !allows && !slices.Contains(r.deny, action) {
			continue
		}
		// An unknown program could be any, so it meets each denial and earns no permission.
		isProgram := r.programs == nil || (p.Program == "" && !allows) || (p.Program != "" && matches(r.programs, p.Program))
		if isProgram && (r.users == nil || slices.Contains(r.users, p.UID)) && matches(r.paths, path) {
			return Verdict{allows, i + 1}
		}
	}
	return Verdict{}
}

func matches(patterns []string, path string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool { return doublestar.MatchUnvalidated(pattern, path) })
}
