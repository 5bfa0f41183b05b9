package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/passhash"
)

const (
	usersKey         = "lina.users"
	maxUserNameBytes = 255
)

// LiNaUser is one entry of lina.users.
type LiNaUser struct {
	Name, PasswordHash string
	Buckets            []string
	Address            string
}

// takeUsers reads lina.users, the one list of tables, and returns the other entries.
func takeUsers(file string, entries []entry) (rest []entry, users []LiNaUser, problems []error) {
	var tables [][]entry
	listed, line := 0, 0
	for _, e := range entries {
		last := len(tables) - 1
		switch {
		case e.name == usersKey && !e.value.isUnset():
			if e.value.shape != listShape {
				return nil, nil, []error{fmt.Errorf("%s:%d: %s must be a list of tables (in TOML, [[%[3]s]])", file, e.line, usersKey)}
			}
			users, listed, line = []LiNaUser{}, listed+len(e.value.items), e.line
		case !strings.HasPrefix(e.name, usersKey+"."):
			rest = append(rest, e)
		case last >= 0 && tables[last][0].table == e.table:
			tables[last] = append(tables[last], e)
		default:
			tables = append(tables, []entry{e})
		}
	}
	for _, members := range tables {
		user, at, err := readUser(members)
		if err == nil && slices.ContainsFunc(users, func(u LiNaUser) bool { return u.Name == user.Name }) {
			err = fmt.Errorf("the name %q is taken by an earlier user", user.Name)
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("%s:%d: %s: %w", file, at, usersKey, err))
		}
		users, line = append(users, user), max(line, at)
	}
	if len(problems) == 0 && listed != len(tables) {
		problems = append(problems, fmt.Errorf("%s:%d: %s must be a list of tables, each with a name and a passwordHash", file, line, usersKey))
	}
	return rest, users, problems
}

// readUser returns the line of the member at fault, or of the first.
func readUser(members []entry) (user LiNaUser, line int, err error) {
	seen := map[string]bool{}
	for _, e := range members {
		field := strings.TrimPrefix(e.name, usersKey+".")
		if seen[field] {
			return user, e.line, fmt.Errorf("%q is set twice", field)
		}
		seen[field] = true
		if err := user.set(field, e.value); err != nil {
			return user, e.line, fmt.Errorf("%q %w", field, err)
		}
	}
	switch {
	case user.Name == "" || user.PasswordHash == "":
		err = errors.New("a user needs a name and a passwordHash, which 'stowhub passwd' makes")
	case user.Address != "" && slices.Contains(user.Buckets, "default"):
		err = fmt.Errorf(`%q cannot use the bucket "default", since its address takes that place`, user.Name)
	case len(user.Buckets) == 0 && user.Address == "":
		err = fmt.Errorf(`%q could use nothing: give it buckets (["*"] is all) or an address`, user.Name)
	}
	return user, members[0].line, err
}

func (u *LiNaUser) set(field string, v value) (err error) {
	if v.isUnset() {
		return nil
	}
	text, textErr := v.asText()
	switch field {
	case "name":
		u.Name, err = parseUserName(text)
	case "passwordHash":
		u.PasswordHash = text
		_, err = passhash.CostOf(text)
	case "address":
		u.Address, err = text, checkMember(text)
	case "buckets":
		u.Buckets, err = v.asList(checkLiNaBucket)
		return err
	default:
		return errors.New("is unknown; a user has name, passwordHash, buckets and address")
	}
	if textErr != nil {
		return textErr
	}
	return err
}

func parseUserName(name string) (string, error) {
	if len(name) > maxUserNameBytes {
		return "", fmt.Errorf("is longer than the %d bytes that a frame can hold", maxUserNameBytes)
	}
	return name, nil
}

func checkLiNaBucket(bucket string) error {
	if err := drivers.CheckBucket(drivers.LiNaPrefix + bucket); err != nil {
		return fmt.Errorf("is not a bucket's name (%w)", err)
	}
	return nil
}
