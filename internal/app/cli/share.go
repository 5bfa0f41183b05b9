package cli

import (
	"cmp"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

type issued client.Issued

func (i issued) text() string { return cmp.Or(i.Token, i.URL) }

func (a *app) printIssued(got client.Issued, asked time.Duration) error {
	if time.Until(got.ExpiresAt) < asked-time.Minute {
		a.out.warn("", "it ends at "+got.ExpiresAt.Format(time.RFC3339)+", when your association token does")
	}
	return a.out.print(issued(got))
}

// parseLifetime is parseExpiry for what must expire.
func parseLifetime(text string) (time.Duration, error) {
	expiresAt, err := parseExpiry(text, time.Unix(0, 0))
	if err == nil && expiresAt.IsZero() {
		err = usagef("this cannot last for ever: give --expires a lifetime such as 90m")
	}
	return expiresAt.Sub(time.Unix(0, 0)), err
}

func (a *app) newShareCommand() *cobra.Command {
	var expires string
	cmd := &cobra.Command{
		Use:               "share NAME",
		Short:             "Print an expiring link to a private file",
		Example:           "  stowhub share --expires 7d private/report.pdf",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, args []string) error {
			lifetime, err := parseLifetime(expires)
			if err != nil {
				return err
			}
			link, err := hub.Share(cmd.Context(), bucket.CleanName(args[0]), lifetime)
			if err != nil {
				return err
			}
			return a.printIssued(link, lifetime)
		}),
	}
	cmd.Flags().StringVar(&expires, "expires", "24h", "`LIFETIME` such as 90m, up to 30d")
	return cmd
}
