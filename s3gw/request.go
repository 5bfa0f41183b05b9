package s3gw

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
	"github.com/stowhub/stowhub/s3gw/internal/sigv4"
)

// request is one call, with what has been found out about it.
type request struct {
	*Gateway
	*http.Request
	w     *web.Exchange
	ctx   context.Context
	query url.Values
	// onLiNaPort is set for a request to ServeLiNa.
	onLiNaPort bool

	bucketName, key string
	operation       *operation
	// claim is nil for an anonymous request.
	claim  *sigv4.Claim
	caller caller
	bucket bucket
	// asPublic is set if the caller may read only what anyone may.
	asPublic bool
}

var noSniff = []string{"nosniff"}

func (g *Gateway) serve(w http.ResponseWriter, req *http.Request, onLiNaPort bool) {
	r := &request{Gateway: g, Request: req, ctx: req.Context(), onLiNaPort: onLiNaPort}
	r.bucketName, r.key = g.locate(req)
	var badQuery error
	if req.URL.RawQuery != "" {
		r.query, badQuery = url.ParseQuery(req.URL.RawQuery)
	}
	r.operation = route(req, r.query, r.bucketName, r.key)
	w.Header()["X-Content-Type-Options"] = noSniff
	g.front.Serve(w, req, r.operation.name, func(w *web.Exchange, _ *http.Request) error {
		if r.w = w; badQuery != nil {
			return s3err.InvalidArgument.Because("The query is not URL-encoded.")
		}
		return r.answerOrIndex()
	})
}

// locate takes the bucket from the host if that is under the domain, and else from the path.
func (g *Gateway) locate(r *http.Request) (bucket, key string) {
	key = strings.TrimPrefix(r.URL.Path, "/")
	if domain := g.opts().Domain; domain != "" {
		host, _, _ := strings.Cut(strings.ToLower(r.Host), ":")
		if bucket, isVirtual := strings.CutSuffix(host, "."+domain); isVirtual {
			return bucket, key
		}
	}
	bucket, key, _ = strings.Cut(key, "/")
	return bucket, key
}

func (r *request) answer() (err error) {
	// net/http asks for a body when it is read. botocore waits to be asked even for an empty one, and
	// misreads its next reply if a refusal comes first.
	if r.ContentLength == 0 && r.Header["Expect"] != nil && r.ProtoAtLeast(1, 1) {
		r.w.ResponseWriter.WriteHeader(http.StatusContinue)
	}
	op := r.operation
	// A page learns of a refusal only if that too has the bucket's CORS headers.
	var noBucket error
	if r.bucketName != "" {
		if r.bucket, noBucket = r.findBucket(r.bucketName); noBucket == nil && r.Method != http.MethodOptions {
			r.allowOrigin()
		}
	}
	if op.needs == itself {
		if noBucket != nil {
			return noBucket
		}
		return op.answer(r)
	}
	if err := r.authenticate(); err != nil {
		return err
	}
	if noBucket != nil && !op.makesBucket {
		return noBucket
	}
	if r.key != "" {
		if r.key, err = r.checkKey(r.key); err != nil {
			return err
		}
	}
	if err := r.authorize(); err != nil {
		return err
	}
	if err := r.enter(); err != nil {
		return err
	}
	return op.answer(r)
}

func (r *request) authenticate() (err error) {
	// LiNaStore's clients must sign with something, and nothing checks it.
	if r.onLiNaPort && r.opts().LiNaIsOpen {
		r.caller = linaGuest
		return nil
	}
	if r.claim, err = sigv4.Parse(r.Request, r.query, time.Now()); r.claim == nil || err != nil {
		return err
	}
	err = r.identify(func(secret string) error { return r.verifier.Verify(r.claim, secret, r.Request, r.query) })
	if err == nil && r.claim.InURL {
		r.takeHoistedHeaders()
	}
	return err
}

// takeHoistedHeaders undoes what SDKs do when they presign: they move x-amz- headers to the query.
func (r *request) takeHoistedHeaders() {
	for name, values := range r.query {
		// Some give the checksum of no bytes, since they have no body to sign.
		if name = http.CanonicalHeaderKey(name); strings.HasPrefix(name, "X-Amz-") && r.Header[name] == nil && (name != "X-Amz-Checksum-Crc32" || values[0] != "AAAAAA==") {
			r.Header[name] = values
		}
	}
}

// enter comes after the caller's rights, so that a stranger cannot use up a bucket's allowance.
func (r *request) enter() error {
	if err := r.refuseUnoffered(); err != nil {
		return err
	}
	r.w.Bucket = r.bucket.Storage
	if limit := r.opts().LimitBucket; limit != nil && r.bucket.Storage != "" && r.caller.isSomeone() && !r.asPublic {
		return limit(r.bucket.Storage)
	}
	return nil
}

// checkKey refuses what the store cannot keep as it is, but for a final slash.
func (g *Gateway) checkKey(key string) (string, error) {
	if g.properties.NormalizesNames {
		// Rights go by the spelling that the store goes by.
		key = norm.NFC.String(key)
	}
	if len(key) > drivers.MaxNameBytes {
		return "", s3err.KeyTooLong.Because("The key has %d bytes, and this hub's limit is %d.", len(key), drivers.MaxNameBytes)
	}
	path, err := drivers.NewPath("any", key)
	if err == nil && path.Name != strings.TrimSuffix(key, "/") {
		err = s3err.InvalidObjectName.Because("A key on this hub cannot start with a slash or have two in a row.")
	}
	return key, err
}

func (r *request) path() drivers.Path { return r.bucket.pathOf(r.key) }

// count returns a parameter that is a number, or most if it is missing or larger.
func count(name, text string, most int) (int, error) {
	if text == "" {
		return most, nil
	}
	n, err := strconv.ParseUint(text, 10, 31)
	if err != nil {
		return 0, s3err.InvalidArgument.Because("%s must be a whole number from 0 to 2147483647.", name)
	}
	return min(int(n), most), nil
}
