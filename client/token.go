package client

import (
	"context"
	"time"

	"github.com/stowhub/stowhub/auth"
)

// Hubs that keep the default name share a challenge, so one could replay a token to another. The
// client's own tokens are therefore short-lived, and renewed early to allow for clock error.
const (
	tokenLifetime = time.Hour
	tokenRenewal  = 5 * time.Minute
)

// Token signs a token for this hub, issued now. A zero expiresAt never expires, and without
// scopes the token can do all that the key can.
func (c *Client) Token(ctx context.Context, expiresAt time.Time, scopes []auth.Scope) (string, error) {
	if c.opts.Key == nil {
		return "", ErrNoKey
	}
	info, err := c.Info(ctx)
	if err != nil {
		return "", err
	}
	return c.opts.Key.SignToken(auth.TokenOptions{
		Challenge:        info.Challenge,
		HubURL:           c.hubURL,
		IssuedAt:         time.Now(),
		ExpiresAt:        expiresAt,
		Scopes:           scopes,
		AssociationToken: c.opts.Association,
	})
}

func (c *Client) ownToken(ctx context.Context, outlasts time.Duration) (string, error) {
	if outlasts > 0 {
		return c.Token(ctx, time.Now().Add(outlasts+tokenRenewal), nil)
	}
	// Round drops the monotonic reading, which stands still while a laptop sleeps.
	now := time.Now().Round(0)
	c.mu.Lock()
	token, age := c.token, now.Sub(c.signedAt)
	c.mu.Unlock()
	if token != "" && age < tokenRenewal {
		return token, nil
	}
	token, err := c.Token(ctx, now.Add(tokenLifetime), nil)
	if err != nil {
		return "", err
	}
	c.keepToken(token, now)
	return token, nil
}

func (c *Client) keepToken(token string, signedAt time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.token, c.signedAt = token, signedAt
}
