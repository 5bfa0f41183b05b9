package client

import (
	"context"
	"net/http"
	"time"
)

// forGood outlasts every end that an S3 key can have.
const forGood = 200 * 365 * 24 * time.Hour

// S3Key lets S3 clients use one bucket.
type S3Key struct {
	AccessKeyID     string `json:"accessKeyId"`
	SecretAccessKey string `json:"secretAccessKey"`
	Bucket          string `json:"bucket"`
	// Endpoint is where the hub serves S3, unless a proxy moves that.
	Endpoint string `json:"endpoint"`
	// ExpiresAt is zero for a key that lasts until Revoke.
	ExpiresAt time.Time `json:"expiresAt,omitzero"`
}

// S3Key returns a key for the client's bucket on a Stowhub hub. With a lifetime of 0 it lasts until
// Revoke, or until the client's association token ends.
func (c *Client) S3Key(ctx context.Context, lifetime time.Duration) (S3Key, error) {
	// The key ends with the token that asks for it, which is signed for tokenRenewal more than this.
	outlasts := forGood
	if lifetime > 0 {
		outlasts = max(lifetime-tokenRenewal, time.Nanosecond)
	}
	return exchange[S3Key](ctx, c, request{method: http.MethodPost, url: c.hubURL + "/s3-key/" + c.address, signed: true, outlasts: outlasts})
}
