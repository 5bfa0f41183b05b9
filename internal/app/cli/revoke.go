package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
)

type revocation struct {
	Address string `json:"address"`
	Cutoff  int64  `json:"oldestValidTimestamp"`
}

func (r revocation) text() string {
	return "Revoked the tokens of " + r.Address + " issued before " + time.Unix(r.Cutoff, 0).UTC().Format(time.RFC3339)
}

func (a *app) newRevokeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "revoke",
		Short: "End every token issued so far for the key's address",
		Long: `End every token issued so far for the key's address on this hub. The key keeps working.

This cannot be undone, and from then on the hub refuses this address's tokens that
carry no issue time (iat). Those that stacks.js makes carry none.`,
		Args: cobra.NoArgs,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, _ []string) error {
			cutoff, err := hub.Revoke(cmd.Context())
			if err != nil {
				return err
			}
			return a.out.print(revocation{Address: hub.Address(), Cutoff: cutoff.Unix()})
		}),
	}
}
