package auth

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
)

const maxScopes = 8

// Scope lets a token change the file named Domain or, if Kind ends in "Prefix", the files whose
// names start with it.
type Scope struct {
	Kind   string `json:"scope"`
	Domain string `json:"domain"`
}

// UnmarshalJSON refuses a scope without a domain, which as a prefix would cover every name.
func (s *Scope) UnmarshalJSON(text []byte) error {
	var fields struct {
		Kind   string  `json:"scope"`
		Domain *string `json:"domain"`
	}
	if err := json.Unmarshal(text, &fields); err != nil {
		return err
	}
	if fields.Domain == nil {
		return &json.UnmarshalTypeError{Value: "null", Field: "domain"}
	}
	*s = Scope{fields.Kind, *fields.Domain}
	return nil
}

type action int

const (
	writing action = iota
	deleting
	archiving
	actionCount
)

var scopeActions = map[string]action{
	"putFile": writing, "putFilePrefix": writing,
	"deleteFile": deleting, "deleteFilePrefix": deleting,
	"putFileArchival": archiving, "putFileArchivalPrefix": archiving,
}

// domain is a name, or the start of names, after the path rule.
type domain struct {
	text     string
	isPrefix bool
}

// permissions holds a scoped token's domains for each action. An unscoped token has nil.
type permissions [actionCount][]domain

func newPermissions(scopes []Scope) (*permissions, error) {
	if len(scopes) > maxScopes {
		return nil, fmt.Errorf("a token has at most %d scopes, not %d", maxScopes, len(scopes))
	}
	var p *permissions
	for _, scope := range scopes {
		act, known := scopeActions[scope.Kind]
		if !known {
			return nil, fmt.Errorf("unknown scope %.40q; the scopes are %s", scope.Kind, strings.Join(slices.Sorted(maps.Keys(scopeActions)), ", "))
		}
		d := domain{text: drivers.CleanPrefix(scope.Domain), isPrefix: strings.HasSuffix(scope.Kind, "Prefix")}
		if !d.isPrefix {
			d.text = strings.TrimSuffix(d.text, "/")
		}
		if p == nil {
			p = new(permissions)
		}
		p[act] = append(p[act], d)
	}
	return p, nil
}

func (p *permissions) covers(act action, name string) bool {
	return slices.ContainsFunc(p[act], func(d domain) bool {
		return name == d.text || (d.isPrefix && strings.HasPrefix(name, d.text))
	})
}
