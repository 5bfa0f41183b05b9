package client

import (
	"context"
	"net/http"
	"time"

	"github.com/stowhub/stowhub/auth"
)

// The calls in this file are Stowhub's own. A Gaia hub answers them with ErrNotFound.

// longestIssued is the most that a hub grants, and so the most that a token is signed for.
const longestIssued = 30 * 24 * time.Hour

// Usage is a bucket's size, its quota and its requests.
type Usage struct {
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
	// Quota has 0 for no limit.
	Quota struct {
		Files int64 `json:"files"`
		Bytes int64 `json:"bytes"`
	} `json:"quota"`
	// Versions are the old ones, with the deletions. They are not in Files and Bytes.
	Versions struct {
		Files int64 `json:"files"`
		Bytes int64 `json:"bytes"`
	} `json:"versions,omitzero"`
	// PartBytes are in S3 uploads that are not complete, and count against the quota too.
	PartBytes   int64             `json:"partBytes,omitempty"`
	Reservation *auth.Reservation `json:"reservation,omitempty"`
	// Hours are those of the last week that had requests, oldest first.
	Hours []struct {
		Start         time.Time `json:"start"`
		Requests      int64     `json:"requests"`
		ReceivedBytes int64     `json:"receivedBytes"`
		SentBytes     int64     `json:"sentBytes"`
	} `json:"hours"`
}

// Issued is a data access token or a share link.
type Issued struct {
	Token     string    `json:"token,omitempty"`
	URL       string    `json:"url,omitempty"`
	ExpiresAt time.Time `json:"expiresAt"`
}

type issueRequest struct {
	Allow   []auth.Right `json:"allow,omitempty"`
	Prefix  string       `json:"prefix,omitempty"`
	Seconds float64      `json:"expiresInSeconds"`
}

type privatePrefixes struct {
	Prefixes []string `json:"prefixes"`
}

// Usage describes the client's bucket.
func (c *Client) Usage(ctx context.Context) (Usage, error) {
	return exchange[Usage](ctx, c, request{method: http.MethodGet, url: c.hubURL + "/usage/" + c.address, signed: true})
}

// IssueAccess returns a data access token for the names that start with prefix.
func (c *Client) IssueAccess(ctx context.Context, allow []auth.Right, prefix string, lifetime time.Duration) (Issued, error) {
	return c.issue(ctx, "/access-tokens/"+c.address, issueRequest{Allow: allow, Prefix: prefix}, lifetime)
}

// Share returns a link that reads one file, even a private one.
func (c *Client) Share(ctx context.Context, name string, lifetime time.Duration) (Issued, error) {
	escaped, err := escapeName(name)
	if err != nil {
		return Issued{}, err
	}
	return c.issue(ctx, "/share/"+c.address+"/"+escaped, issueRequest{}, lifetime)
}

// issue gets less than lifetime if the client's association token ends sooner.
func (c *Client) issue(ctx context.Context, route string, asked issueRequest, lifetime time.Duration) (Issued, error) {
	asked.Seconds = lifetime.Seconds()
	req, err := jsonRequest(c, route, asked)
	if err != nil {
		return Issued{}, err
	}
	req.outlasts = min(max(lifetime, tokenLifetime), longestIssued)
	return exchange[Issued](ctx, c, req)
}

// PrivatePrefixes returns those of the client's bucket. The empty one is the whole bucket.
func (c *Client) PrivatePrefixes(ctx context.Context) ([]string, error) {
	reply, err := exchange[privatePrefixes](ctx, c, request{method: http.MethodGet, url: c.hubURL + "/private/" + c.address, signed: true})
	return reply.Prefixes, err
}

// SetPrivate marks the names that start with prefix, or takes that mark away. It returns the
// bucket's private prefixes.
func (c *Client) SetPrivate(ctx context.Context, prefix string, private bool) ([]string, error) {
	type setting struct {
		Prefix  string `json:"prefix"`
		Private bool   `json:"private"`
	}
	reply, err := postJSON[privatePrefixes](ctx, c, "/private/"+c.address, setting{prefix, private})
	return reply.Prefixes, err
}
