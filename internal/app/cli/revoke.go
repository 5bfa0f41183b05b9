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
	var risk *risks
	cmd := &cobra.Command{
		Use:   "revoke",
		Short: "End every token issued so far for the key's address",
		Long: `End every token issued so far for the key's address on this hub. The key keeps working.

This cannot be undone. It ends the address's data access tokens, share links and S3 keys
too. From then on the hub refuses its tokens that carry no issue time (iat), which locks
out stacks.js apps for good.`,
		Args: cobra.NoArgs,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, _ []string) error {
			risk.note("this cannot be undone, and locks out of %s: stacks.js apps, for good, since their tokens carry no issue time; "+
				"and all its tokens, association tokens, data access tokens, share links and S3 keys issued so far", hub.Address())
			if err := risk.accept(cmd.Context()); err != nil {
				return err
			}
			cutoff, err := hub.Revoke(cmd.Context())
			if err != nil {
				return err
			}
			return a.out.print(revocation{Address: hub.Address(), Cutoff: cutoff.Unix()})
		}),
	}
	risk = a.addRisks(cmd)
	return cmd
}
