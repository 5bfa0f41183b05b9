package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/internal/base/pause"
)

const (
	maxAttempts    = 5
	firstRetryWait = 200 * time.Millisecond
	maxRetryWait   = 10 * time.Second
	maxReplyBytes  = 32 << 20
	unknownSize    = -1
)

type request struct {
	method, url string
	header      http.Header
	// signed requests carry a token, and go only to the hub itself.
	signed bool
	// unrepeatable requests are not sent again after an outage, which may have done a part of them.
	unrepeatable bool
	// outlasts is how long what the request issues is to last, which its token must too.
	outlasts time.Duration
	// body opens the content for one attempt. If size is unknownSize it can do so only once.
	body func() io.Reader
	size int64
}

// send returns a 2xx reply, whose body the caller closes.
func (c *Client) send(ctx context.Context, req request) (*http.Response, error) {
	for attempt := 1; ; attempt++ {
		reply, err := c.sendOnce(ctx, req)
		if err != nil {
			return nil, err
		}
		if reply.StatusCode < http.StatusMultipleChoices {
			return reply, nil
		}
		refusal := readStatusError(reply)
		_ = reply.Body.Close()
		wait, retry := retryWait(reply, attempt)
		// The key outlasts a revocation that was made elsewhere.
		if req.signed && refusal.Name == "AuthTokenTimestampValidationError" {
			c.keepToken("", time.Time{})
			retry = attempt == 1
		}
		if !retry || c.opts.NoRetries || req.size == unknownSize || (req.unrepeatable && refusal.Status == http.StatusServiceUnavailable) {
			return nil, refusal
		}
		if !pause.For(ctx, wait) {
			return nil, ctx.Err()
		}
	}
}

func (c *Client) sendOnce(ctx context.Context, req request) (*http.Response, error) {
	out, err := http.NewRequestWithContext(ctx, req.method, req.url, http.NoBody)
	if err != nil {
		return nil, err
	}
	maps.Copy(out.Header, req.header)
	via := c.public
	if req.signed {
		token, err := c.ownToken(ctx, req.outlasts)
		if err != nil {
			return nil, err
		}
		out.Header.Set("Authorization", "bearer "+token)
		via = c.signed
	}
	watch := startWatchdog(ctx, c.opts.StallTimeout)
	if req.size != 0 {
		open := func() io.ReadCloser { return io.NopCloser(&watchedUpload{req.body(), watch}) }
		out.Body, out.ContentLength = open(), req.size
		if req.size != unknownSize {
			// The transport can then move to a new connection when an idle one has closed.
			out.GetBody = func() (io.ReadCloser, error) { return open(), nil }
		}
	}
	reply, err := via.Do(out.WithContext(watch.ctx))
	if err != nil {
		defer watch.close()
		return nil, watch.explain(err)
	}
	watch.pause()
	reply.Body = &watchedDownload{reply.Body, watch}
	return reply, nil
}

// retryWait says whether to try again after a refusal, and how long to wait first.
func retryWait(reply *http.Response, attempt int) (wait time.Duration, retry bool) {
	switch reply.StatusCode {
	case http.StatusConflict, http.StatusTooManyRequests, http.StatusServiceUnavailable:
	default:
		return 0, false
	}
	wait = firstRetryWait << (attempt - 1)
	wait += rand.N(wait / 2)
	asked := reply.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(asked, 10, 32); err == nil {
		wait = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(asked); err == nil {
		wait = time.Until(date)
	}
	return wait, attempt < maxAttempts && wait <= maxRetryWait
}

// exchange sends a request whose reply is JSON.
func exchange[Reply any](ctx context.Context, c *Client, req request) (Reply, error) {
	var decoded Reply
	reply, err := c.send(ctx, req)
	if err != nil {
		return decoded, err
	}
	defer func() { _ = reply.Body.Close() }()
	text, err := io.ReadAll(io.LimitReader(reply.Body, maxReplyBytes+1))
	if err != nil {
		return decoded, err
	}
	if len(text) > maxReplyBytes {
		return decoded, fmt.Errorf("%w: %s sent over %d bytes", ErrBadReply, req.url, maxReplyBytes)
	}
	if err := json.Unmarshal(text, &decoded); err != nil {
		return decoded, fmt.Errorf("%w: %s: %w", ErrBadReply, req.url, err)
	}
	return decoded, nil
}

// postJSON calls a route of the hub with the client's token.
func postJSON[Reply, Body any](ctx context.Context, c *Client, route string, body Body) (Reply, error) {
	req, err := jsonRequest(c, route, body)
	if err != nil {
		var none Reply
		return none, err
	}
	return exchange[Reply](ctx, c, req)
}

func jsonRequest[Body any](c *Client, route string, body Body) (request, error) {
	text, err := json.Marshal(body)
	return request{
		method: http.MethodPost,
		url:    c.hubURL + route,
		header: http.Header{"Content-Type": {"application/json"}},
		signed: true,
		body:   func() io.Reader { return bytes.NewReader(text) },
		size:   int64(len(text)),
	}, err
}
