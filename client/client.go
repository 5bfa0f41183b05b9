// Package client stores, reads, lists and deletes files on any Gaia hub.
package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/stowhub/stowhub/auth"
)

const (
	defaultStallTimeout = time.Minute
	// idleConnections lets parallel transfers reuse their connections.
	idleConnections = 64
)

// Options are the optional parts of a Client. The zero value can only read.
type Options struct {
	// Key signs the client's tokens, and its address is the one that the client changes.
	Key *auth.PrivateKey
	// Association is a token by which a member of a private hub admits Key.
	Association string
	// StallTimeout ends a request on which no byte has moved for this long. Zero means a minute.
	StallTimeout time.Duration
	// NoRetries returns a busy or unavailable hub's first answer.
	NoRetries bool
	// Transport replaces the default transport, for example to trust a private CA.
	Transport http.RoundTripper
}

// Client talks to one hub. It is safe for concurrent use.
type Client struct {
	hubURL  string
	opts    Options
	address string
	// public follows redirects. signed carries tokens, so it does not.
	public, signed *http.Client

	mu       sync.Mutex
	info     *HubInfo
	token    string
	signedAt time.Time
}

// New returns a client of the hub at hubURL. It sends nothing yet.
func New(hubURL string, opts Options) (*Client, error) {
	if err := checkBaseURL(hubURL); err != nil {
		return nil, fmt.Errorf("the hub URL %w", err)
	}
	if opts.StallTimeout <= 0 {
		opts.StallTimeout = defaultStallTimeout
	}
	if opts.Transport == nil {
		opts.Transport = &http.Transport{
			Proxy:                 http.ProxyFromEnvironment,
			ForceAttemptHTTP2:     true,
			MaxIdleConnsPerHost:   idleConnections,
			IdleConnTimeout:       time.Minute,
			ExpectContinueTimeout: time.Second,
		}
	}
	c := &Client{
		hubURL: strings.TrimRight(hubURL, "/"),
		opts:   opts,
		public: &http.Client{Transport: opts.Transport},
		signed: &http.Client{
			Transport:     opts.Transport,
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
	if opts.Key != nil {
		c.address = opts.Key.Address()
	}
	return c, nil
}

// Address returns the address of the client's key, or "" if it has none.
func (c *Client) Address() string { return c.address }

// PublicURL returns the URL at which anyone can read a file.
func (c *Client) PublicURL(ctx context.Context, address, name string) (string, error) {
	if err := auth.CheckAddress(address); err != nil {
		return "", err
	}
	escaped, err := escapeName(name)
	if err != nil {
		return "", err
	}
	info, err := c.Info(ctx)
	if err != nil {
		return "", err
	}
	return info.ReadURLPrefix + address + "/" + escaped, nil
}

// checkBaseURL never quotes the URL, which may hold a password.
func checkBaseURL(text string) error {
	parsed, err := url.Parse(text)
	switch {
	case err != nil || parsed.Hostname() == "" || (parsed.Scheme != "http" && parsed.Scheme != "https"):
		return errors.New("must be http:// or https:// and then a host")
	case parsed.User != nil || strings.ContainsAny(text, "?#"):
		return errors.New("must not hold a user, a query or a fragment")
	}
	return nil
}

// escapeName refuses only the names that would address something else. The rest of the path rule
// differs between hubs, and is theirs to apply.
func escapeName(name string) (string, error) {
	if strings.Trim(name, "/") == "" {
		return "", fmt.Errorf("%w: it is empty", ErrBadName)
	}
	segments := strings.Split(name, "/")
	for i, segment := range segments {
		if segment == "." || segment == ".." {
			return "", fmt.Errorf("%w: it has a %q segment", ErrBadName, segment)
		}
		// S3, a common read host, takes a bare plus for a space.
		segments[i] = strings.ReplaceAll(url.PathEscape(segment), "+", "%2B")
	}
	return strings.Join(segments, "/"), nil
}
