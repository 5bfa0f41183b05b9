// Package s3gw serves the S3 API over a DriverModel. docs/reference/s3-api.md lists the operations.
package s3gw

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/stall"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/sigv4"
)

const (
	defaultMaxObjectBytes = 5 << 40
	defaultRecordLifetime = 5 * time.Second
	lingerBytes           = 64 << 20
	cachedListings        = 20_000
	// parallelCalls bounds the calls to the store that one request makes at once.
	parallelCalls = 16
)

// User is an owner of buckets, with a key that has every right in them.
type User struct {
	Name, AccessKeyID, SecretAccessKey string
	// LiNaBuckets are those that the key reaches too. "*" stands for all.
	LiNaBuckets []string
}

// Options configure a Gateway. A zero field takes its default.
type Options struct {
	Users []User
	// Domain, if set, lets BUCKET.Domain name a bucket.
	Domain string
	// MaxObjectBytes limits an object. The default is 5 TiB. MaxAddressFileBytes, if set, is a
	// lower limit for the buckets of Gaia addresses.
	MaxObjectBytes, MaxAddressFileBytes int64
	// LiNaIsOpen lets anyone do anything through ServeLiNa, and LiNaIsPublic read there.
	LiNaIsOpen, LiNaIsPublic bool
	// DisableSandbox lets stored pages run on the gateway's own origin.
	DisableSandbox bool
	// IndexDocument, if set, is the public object that a visitor gets at its folder's URL.
	IndexDocument string
	// StallTimeout ends a transfer that has not moved for this long. The default is 30 s.
	StallTimeout time.Duration
	// TrustedProxies are the peers whose X-Forwarded-* headers count.
	TrustedProxies []netip.Prefix
	// LimitIP and LimitBucket may refuse a request: before its signature is looked at, and after.
	LimitIP     func(netip.Addr) error
	LimitBucket func(string) error
	// Observe is told of each finished request, and Count of each that succeeded in a bucket.
	Observe func(operation string, status int, took time.Duration, received, sent int64)
	Count   func(bucket string, received, sent int64)
	// Registry shares the records of buckets and keys with whatever else changes them in this
	// process. Only New reads it.
	Registry *s3access.Registry
	// Versions is, in the same way, the keeper that is attached to the store.
	Versions *versions.Keeper
	Logger   *slog.Logger
}

// Gateway is an S3 server.
type Gateway struct {
	store      drivers.DriverModel
	properties drivers.Properties
	authorizer *auth.Authorizer
	registry   *s3access.Registry
	versions   *versions.Keeper
	verifier   *sigv4.Verifier
	options    atomic.Pointer[Options]
	front      web.Front

	// listed holds the metadata of files, for a store whose listings lack it.
	listed      *lru.Cache[listedFile, drivers.Metadata]
	uploads     *lru.Cache[drivers.Path, upload]
	completions singleflight.Group
	// newRules wakes the sweep.
	newRules chan struct{}
	// patience is how long a request may stay silent before its reply begins.
	patience time.Duration
}

// New returns a gateway over store, which must come from exclusive.Wrap.
func New(ctx context.Context, store drivers.DriverModel, authorizer *auth.Authorizer, opts Options) (_ *Gateway, err error) {
	g := &Gateway{
		store: store, properties: drivers.PropertiesOf(store), authorizer: authorizer, registry: opts.Registry,
		verifier: sigv4.NewVerifier(), patience: defaultPatience, versions: opts.Versions, newRules: make(chan struct{}, 1),
	}
	if !g.properties.KeepsMetadata {
		return nil, errors.New("S3 needs a store that keeps metadata")
	}
	if g.registry == nil {
		g.registry = s3access.New(store, defaultRecordLifetime)
	}
	if g.versions == nil {
		if g.versions, err = versions.Attach(ctx, store, nil); err != nil {
			return nil, err
		}
	}
	// These fail only for a size below 1.
	g.listed, _ = lru.New[listedFile, drivers.Metadata](cachedListings)
	g.uploads, _ = lru.New[drivers.Path, upload](maxOpenUploads)
	g.front.IDHeader, g.front.Refuse = "X-Amz-Request-Id", refuse
	g.front.StatusOf = func(err error) int { return classify(err).Status }
	g.Configure(opts)
	return g, nil
}

// Configure replaces the options of a running gateway. A listener keeps its StallTimeout and Logger.
func (g *Gateway) Configure(opts Options) {
	opts.MaxObjectBytes = cmp.Or(opts.MaxObjectBytes, defaultMaxObjectBytes)
	opts.StallTimeout = cmp.Or(opts.StallTimeout, stall.DefaultTimeout)
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	g.options.Store(&opts)
	g.front.Configure(web.Settings{
		StallTimeout: opts.StallTimeout, Proxies: opts.TrustedProxies, LimitIP: opts.LimitIP, LingerBytes: lingerBytes,
		Observe: opts.Observe, Count: opts.Count, Logger: opts.Logger,
	})
}

func (g *Gateway) opts() *Options { return g.options.Load() }

// ServeHTTP implements http.Handler. Only Serve also times out a client that stops reading.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) { g.serve(w, r, false) }

// Serve answers on listener, with TLS unless secure is nil, until ctx ends. It then finishes the
// requests in flight.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	return web.Serve(ctx, listener, secure, g, g.opts().StallTimeout, g.opts().Logger)
}

// ServeLiNa is Serve for LiNaStore's S3 port, where a bucket's name is that of a LiNa bucket.
func (g *Gateway) ServeLiNa(ctx context.Context, listener net.Listener) error {
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { g.serve(w, r, true) })
	return web.Serve(ctx, listener, nil, handler, g.opts().StallTimeout, g.opts().Logger)
}
