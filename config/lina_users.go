package config

import (
	"errors"
	"fmt"
	"slices"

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

func takeUsers(file string, entries []entry) (rest []entry, users []LiNaUser, problems []error) {
	return takeTables(file, entries, usersKey, "a name and a passwordHash", (*LiNaUser).set, LiNaUser.check)
}

func (u LiNaUser) check(earlier []LiNaUser) error {
	switch {
	case u.Name == "" || u.PasswordHash == "":
		return errors.New("a user needs a name and a passwordHash, which 'stowhub passwd' makes")
	case u.Address != "" && slices.Contains(u.Buckets, "default"):
		return fmt.Errorf(`%q cannot use the bucket "default", since its address takes that place`, u.Name)
	case len(u.Buckets) == 0 && u.Address == "":
		return fmt.Errorf(`%q could use nothing: give it buckets (["*"] is all) or an address`, u.Name)
	case slices.ContainsFunc(earlier, func(other LiNaUser) bool { return other.Name == u.Name }):
		return fmt.Errorf("the name %q is taken by an earlier user", u.Name)
	}
	return nil
}

func (u *LiNaUser) set(field string, v value) (err error) {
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
