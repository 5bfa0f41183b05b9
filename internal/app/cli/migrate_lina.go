package cli

import (
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/stowhub/stowhub/internal/base/passhash"
	"github.com/stowhub/stowhub/internal/store/linastore"
)

type linaUser struct {
	Name         string   `json:"name"         toml:"name"`
	PasswordHash string   `json:"passwordHash" toml:"passwordHash"`
	Buckets      []string `json:"buckets"      toml:"buckets"`
}

// linaUsers is settings to paste.
type linaUsers struct {
	Users []linaUser `json:"users"`
}

func (l linaUsers) lines() []string {
	lines := []string{"", "# LiNaStore's users. Paste this at the end of the hub's config, and unset LINASTORE_ADMIN_PASSWORD."}
	for _, user := range l.Users {
		table, _ := toml.Marshal(user) // strings always encode
		lines = append(lines, "[[lina.users]]", strings.TrimSpace(string(table)))
	}
	return lines
}

// reportLiNaStore tells what a LiNaStore folder has beside its files.
func (a *app) reportLiNaStore(folder *linastore.Folder) error {
	if count := folder.Nameless(); count > 0 {
		a.out.warn("", fmt.Sprintf("files that LiNaStore gave to no client: %d; they go to a bucket that no front serves, which 'stowhub ls --store DIR --lost' lists", count))
	}
	var config linaUsers
	for _, user := range folder.Users {
		if _, err := passhash.CostOf(user.PasswordHash); err != nil {
			a.out.warn(user.Name, "this user's password hash cannot be used here; make a new one with 'stowhub passwd'")
		} else {
			config.Users = append(config.Users, linaUser{user.Name, user.PasswordHash, []string{"*"}})
		}
	}
	if len(config.Users) == 0 {
		return nil
	}
	return a.out.printTable(config)
}
