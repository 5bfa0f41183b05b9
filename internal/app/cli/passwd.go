package cli

import (
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/base/passhash"
)

type passwordHash struct {
	Hash string `json:"passwordHash"`
}

func (h passwordHash) text() string { return h.Hash }

func (a *app) newPasswdCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "passwd",
		Short:   "Print the hash of a password, for lina.users",
		Long:    "Print the Argon2id hash of a password, for lina.users.\nIt asks twice on a terminal, and otherwise reads standard input.",
		Example: "  stowhub passwd\n  stowhub passwd < password.txt",
		Args:    noPasswordArgument,
		RunE: func(cmd *cobra.Command, _ []string) error {
			password, err := a.readPassword(cmd.Context(), a.stdin, "Password: ", "Again: ")
			if err != nil {
				return err
			}
			hash, err := passhash.New(password, passhash.DefaultCost)
			if err != nil {
				return err
			}
			return a.out.print(passwordHash{hash})
		},
	}
}
