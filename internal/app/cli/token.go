package cli

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
)

type issuedToken struct {
	Token     string    `json:"token"`
	Address   string    `json:"address"`
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
}

func (t issuedToken) text() string { return t.Token }

type tokenCommand struct {
	*app
	lifetime, child string
	scopes          []string
}

func (a *app) newTokenCommand() *cobra.Command {
	c := &tokenCommand{app: a}
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Print a bearer token for the hub, or an association token",
		Long: `Print a token to send as "Authorization: bearer TOKEN".

The kinds of scope are putFile, putFilePrefix, deleteFile, deleteFilePrefix,
putFileArchival and putFileArchivalPrefix.`,
		Example: `  stowhub token --expires 7d --scope putFilePrefix:inbox/
  stowhub token --associate "$(stowhub address --key app.key --public-key)"`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			expiresAt, err := parseExpiry(c.lifetime, time.Now())
			if err != nil {
				return err
			}
			// An empty --associate must not yield a token with all the key's rights.
			if cmd.Flags().Changed("associate") {
				return c.printAssociation(expiresAt)
			}
			return c.printBearer(cmd.Context(), expiresAt)
		},
	}
	cmd.Flags().StringVar(&c.lifetime, "expires", "24h", "`LIFETIME` such as 90m, 12h or 30d, or never")
	cmd.Flags().StringArrayVar(&c.scopes, "scope", nil, "allow only `KIND:NAME`; may be repeated")
	cmd.Flags().StringVar(&c.child, "associate", "", "print an association token that admits `PUBLIC_KEY` to a private hub")
	return cmd
}

func (c *tokenCommand) printBearer(ctx context.Context, expiresAt time.Time) error {
	scopes, err := parseScopes(c.scopes)
	if err != nil {
		return err
	}
	hub, err := c.connect()
	if err != nil {
		return err
	}
	// With the hub's answer in hand, only the flags can make signing fail.
	if _, err := hub.Info(ctx); err != nil {
		return err
	}
	token, err := hub.Token(ctx, expiresAt, scopes)
	if err != nil {
		return usageError{err}
	}
	return c.out.print(issuedToken{Token: token, Address: hub.Address(), ExpiresAt: expiresAt})
}

func (c *tokenCommand) printAssociation(expiresAt time.Time) error {
	if len(c.scopes) > 0 {
		return usagef("an association token cannot have scopes")
	}
	if expiresAt.IsZero() {
		return usagef("an association token must expire")
	}
	key, err := c.loadKey()
	if err != nil {
		return err
	}
	token, err := key.SignAssociation(c.child, expiresAt)
	if err != nil {
		return usagef("--associate: %w", err)
	}
	return c.out.print(issuedToken{Token: token, Address: key.Address(), ExpiresAt: expiresAt})
}

// parseExpiry returns the zero time for "never".
func parseExpiry(lifetime string, now time.Time) (time.Time, error) {
	if lifetime == "never" {
		return time.Time{}, nil
	}
	now = now.UTC().Truncate(time.Second)
	if count, ok := strings.CutSuffix(lifetime, "d"); ok {
		if days, err := strconv.ParseUint(count, 10, 16); err == nil && days > 0 {
			return now.AddDate(0, 0, int(days)), nil
		}
	}
	if span, err := time.ParseDuration(lifetime); err == nil && span >= time.Second {
		return now.Add(span.Truncate(time.Second)), nil
	}
	return time.Time{}, usagef("--expires %q is not never, nor a lifetime from 1s to 65535d such as 90m, 12h or 30d", lifetime)
}

func parseScopes(flags []string) ([]auth.Scope, error) {
	var scopes []auth.Scope
	for _, flag := range flags {
		kind, domain, ok := strings.Cut(flag, ":")
		if !ok {
			return nil, usagef("--scope %q is not KIND:NAME, such as putFilePrefix:inbox/", flag)
		}
		scopes = append(scopes, auth.Scope{Kind: kind, Domain: domain})
	}
	return scopes, nil
}
