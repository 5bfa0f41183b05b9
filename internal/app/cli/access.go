package cli

import (
	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

func (a *app) newAccessCommand() *cobra.Command {
	var expires, prefix string
	cmd := &cobra.Command{
		Use:       "access RIGHT...",
		Short:     "Print a data access token, for a caller that holds no key",
		Long:      "Print a short-lived bearer token with some of the rights read, write, delete and list.",
		Example:   "  stowhub access read list --prefix photos/ --expires 2h",
		ValidArgs: []string{"read", "write", "delete", "list"},
		Args:      cobra.MatchAll(cobra.MinimumNArgs(1), cobra.OnlyValidArgs),
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, args []string) error {
			// An unset shell variable must not widen the token to the whole bucket.
			if err := refuseEmpty(cmd, "prefix"); err != nil {
				return err
			}
			lifetime, err := parseLifetime(expires)
			if err != nil {
				return err
			}
			var rights []auth.Right
			for _, right := range args {
				rights = append(rights, auth.Right(right))
			}
			token, err := hub.IssueAccess(cmd.Context(), rights, prefix, lifetime)
			if err != nil {
				return err
			}
			return a.printIssued(token, lifetime)
		}),
	}
	cmd.Flags().StringVar(&prefix, "prefix", "", "allow only the names that start with `PREFIX`")
	cmd.Flags().StringVar(&expires, "expires", "1h", "`LIFETIME` such as 90m, up to 24h")
	return cmd
}
