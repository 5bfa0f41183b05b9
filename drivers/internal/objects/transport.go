package objects

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"
)

const maxIdleConnections = 512

var (
	errStalled = errors.New("the store did not answer in time")
	// errCutShort marks a request that cannot have taken effect, since the store never had all of it.
	errCutShort = errors.New("the connection broke while the request was being sent")
)

// Transport carries a Client's requests, and ends one that makes no headway for its timeout.
// A deadline would end large transfers too.
type Transport struct {
	base    *http.Transport
	timeout time.Duration
	// ErrorsAreXML lets a proxy's own 404 be told from the store's.
	ErrorsAreXML bool
}

// NewTransport returns the transport for a store with these settings.
func NewTransport(s Settings) *Transport {
	base := http.DefaultTransport.(*http.Transport).Clone()
	base.MaxIdleConns, base.MaxIdleConnsPerHost = maxIdleConnections, maxIdleConnections
	// An object stored with a Content-Encoding is still to be read as it is.
	base.DisableCompression = true
	return &Transport{base: base, timeout: s.timeout()}
}

// Trust adds the authorities in a PEM file to the system's, if a file is named. Call it before any request.
func (t *Transport) Trust(setting, file string) error {
	if file == "" {
		return nil
	}
	bundle, err := os.ReadFile(file)
	if err != nil {
		return fmt.Errorf("%s: %w", setting, err)
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(bundle) {
		return fmt.Errorf("%s: %s holds no certificate in PEM", setting, file)
	}
	t.base.TLSClientConfig = &tls.Config{RootCAs: roots}
	return nil
}

// Client follows no redirect, which could take credentials to another host.
func (t *Transport) Client() *http.Client {
	return &http.Client{Transport: t, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(request.Context())
	sending := time.AfterFunc(t.timeout, func() { cancel(errStalled) })
	request = request.WithContext(ctx)
	body := &sentBody{ReadCloser: request.Body, timer: sending, timeout: t.timeout, unread: request.ContentLength}
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = body
	}
	response, err := t.base.RoundTrip(request)
	unread := body.end(err != nil)
	sending.Stop()
	if err != nil {
		defer cancel(nil)
		// A store that refuses a write by its headers may close the connection, and its answer is lost.
		if failed, ok := errors.AsType[*net.OpError](err); unread > 0 || (ok && (failed.Op == "write" || failed.Op == "readfrom")) {
			err = fmt.Errorf("%w: %w", errCutShort, err)
		}
		return nil, causeOr(ctx, err)
	}
	// A proxy's own 404 must not pass for a missing key: a revocation record is one.
	if t.ErrorsAreXML && request.Method == http.MethodGet && response.StatusCode == http.StatusNotFound && !strings.Contains(response.Header.Get("Content-Type"), "xml") {
		response.StatusCode = http.StatusBadGateway
	}
	response.Body = &receivedBody{response.Body, ctx, cancel, t.timeout}
	return response, nil
}

func causeOr(ctx context.Context, err error) error {
	if errors.Is(context.Cause(ctx), errStalled) {
		return errStalled
	}
	return err
}

type sentBody struct {
	io.ReadCloser
	timer   *time.Timer
	timeout time.Duration

	mu               sync.Mutex
	unread           int64
	answered, failed bool
}

func (b *sentBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failed {
		return 0, errCutShort
	}
	if b.unread -= int64(n); !b.answered {
		b.timer.Reset(b.timeout)
	}
	return n, err
}

// end returns how many bytes have not been sent. After a failure they never will be.
func (b *sentBody) end(failed bool) (unread int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answered, b.failed = true, failed
	return b.unread
}

// receivedBody times only its reads, since the hub's own client may be the slow one.
type receivedBody struct {
	body    io.ReadCloser
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timeout time.Duration
}

func (b *receivedBody) Read(p []byte) (int, error) {
	defer time.AfterFunc(b.timeout, func() { b.cancel(errStalled) }).Stop()
	n, err := b.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = causeOr(b.ctx, err)
	}
	return n, err
}

func (b *receivedBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}

// ParseEndpoint takes a URL, or a host name that is to be reached over HTTPS. Its error continues
// a sentence that starts with the setting's name, and does not quote the text.
func ParseEndpoint(text string) (*url.URL, error) {
	if !strings.Contains(text, "://") {
		text = "https://" + text
	}
	endpoint, err := url.Parse(strings.TrimRight(text, "/"))
	if err != nil || endpoint.Hostname() == "" || (endpoint.Scheme != "http" && endpoint.Scheme != "https") || endpoint.User != nil || endpoint.RawQuery != "" {
		return nil, errors.New("must be a host name or an http:// or https:// URL, with no user and no query")
	}
	return endpoint, nil
}
