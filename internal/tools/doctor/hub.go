package doctor

import (
	"context"
	"crypto/tls"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
)

const requestTimeout = 20 * time.Second

// Caller is who the checks write as. With no key, a new one is made.
type Caller struct {
	Key         *auth.PrivateKey
	Association string
}

// visit is one examination of a running hub.
type visit struct {
	Report
	ctx    context.Context
	url    string
	caller Caller
	hub    *client.Client
	info   client.HubInfo
	// browser sends what a web app's fetch would.
	browser *http.Client

	// What earlier checks found, so that one fault is reported once.
	canRead, canList, readsAreFresh, deleteFailed bool
}

// Hub examines the hub at url as an app meets it. It keeps one file there at a time, and writes
// no more once it has failed to delete one.
func Hub(ctx context.Context, url string, caller Caller, report Report) error {
	key := caller.Key
	if key == nil {
		var err error
		if key, err = auth.GenerateKey(); err != nil {
			return err
		}
	}
	hub, err := client.New(url, client.Options{Key: key, Association: caller.Association, StallTimeout: requestTimeout})
	if err != nil {
		return err
	}
	v := &visit{Report: report, ctx: ctx, url: strings.TrimRight(url, "/"), caller: caller, hub: hub, browser: &http.Client{Timeout: requestTimeout}}
	if !v.checkInfo() {
		return ctx.Err()
	}
	v.checkPreflights()
	switch err := v.checkFile(); {
	case err == nil:
		for _, check := range []func(){v.checkMissingFile, v.checkNames, v.checkFeed, v.checkLargestUpload} {
			if v.mayWrite() {
				check()
			}
		}
	case errors.Is(err, client.ErrDenied):
		v.checkUploadLimitUnadmitted()
	}
	return ctx.Err()
}

func (v *visit) checkInfo() bool {
	var err error
	if v.info, err = v.hub.Info(v.ctx); err != nil {
		fix := "Check the URL, that the hub is running, and any proxy before it."
		if errors.As(err, new(*tls.CertificateVerificationError)) {
			fix = "Give the hub a current certificate for this name, with its whole chain."
		}
		v.Fail("hub", err.Error(), fix)
		return false
	}
	v.Pass("hub", "%s answers, and names %s for reads", v.url, v.info.ReadURLPrefix)
	if strings.HasPrefix(v.url, "https:") && strings.HasPrefix(v.info.ReadURLPrefix, "http:") {
		v.Fail("read URL", "the hub is on HTTPS and its files on HTTP, which browsers will not fetch", "Add the proxy to trustedProxies and have it send X-Forwarded-Proto, or set readURL.")
	}
	return true
}

// failOn reports err with fix, unless it comes from an interrupt or from a limit that the
// operator chose, which leaves the check undecided.
func (v *visit) failOn(check string, err error, fix string) {
	switch refusal := refusalIn(err); {
	case v.ctx.Err() != nil:
	case refusal.Name == "QuotaExceededError":
		v.Warn(check, "not tried, as the bucket's quota has no room for it: "+err.Error(), "Pass --key with a key whose bucket has room.")
	case refusal.Status == http.StatusTooManyRequests:
		v.Warn(check, "not tried, as a rate limit stops it: "+err.Error(), "Run the doctor again later, or raise the limit.")
	default:
		v.Fail(check, err.Error(), fix)
	}
}

// refusalIn returns the zero value if err is no reply.
func refusalIn(err error) client.StatusError {
	if refusal, ok := errors.AsType[*client.StatusError](err); ok {
		return *refusal
	}
	return client.StatusError{}
}

// warnOn is failOn for what few apps need.
func (v *visit) warnOn(check string, err error, fix string) {
	if v.ctx.Err() == nil {
		v.Warn(check, err.Error(), fix)
	}
}
