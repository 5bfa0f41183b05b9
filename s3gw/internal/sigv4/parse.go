// Package sigv4 checks AWS's Signature Version 4, as S3 uses it: in a header, a URL or a form, and
// over the chunks of a body.
package sigv4

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const (
	algorithm  = "AWS4-HMAC-SHA256"
	timeFormat = "20060102T150405Z"
	maxSkew    = 15 * time.Minute
	maxExpires = 7 * 24 * time.Hour
	// maxCredentialBytes bounds what a cache is keyed by.
	maxCredentialBytes = 256

	// ContentHeader tells the body's SHA-256, or how the body is sent.
	ContentHeader = "X-Amz-Content-Sha256"
	// Unsigned is its value for a body that the signature does not cover.
	Unsigned    = "UNSIGNED-PAYLOAD"
	emptySHA256 = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
)

var errOldSignature = s3err.InvalidRequest.Because("The authorization mechanism you have provided is not supported. Please use AWS4-HMAC-SHA256. " +
	"In boto3 and the AWS CLI, set signature_version to s3v4.")

// Claim is a signature that is not verified yet.
type Claim struct {
	KeyID string
	// InURL is set for a presigned request.
	InURL bool

	stamp, scope, signedHeaders, signature, payload string
	// key is set once the signature is verified.
	key []byte
}

// Parse returns a request's claim, or nil if it has none. It checks the time.
func Parse(r *http.Request, query url.Values, now time.Time) (*Claim, error) {
	header, inURL := r.Header.Get("Authorization"), query.Has("X-Amz-Algorithm") || query.Has("X-Amz-Signature")
	switch {
	case header != "" && inURL:
		return nil, s3err.InvalidArgument.Because("Sign a request in its header or in its URL, not in both.")
	case inURL:
		return parseURL(query, now)
	case header != "":
		return parseHeader(r, header, now)
	case query.Has("AWSAccessKeyId"):
		return nil, errOldSignature
	}
	return nil, nil
}

func parseHeader(r *http.Request, header string, now time.Time) (*Claim, error) {
	scheme, fields, _ := strings.Cut(header, " ")
	if scheme != algorithm {
		return nil, errOldSignature
	}
	c := &Claim{stamp: r.Header.Get("X-Amz-Date"), payload: r.Header.Get(ContentHeader)}
	var credential string
	for field := range strings.SplitSeq(fields, ",") {
		switch name, value, _ := strings.Cut(strings.TrimSpace(field), "="); name {
		case "Credential":
			credential = value
		case "SignedHeaders":
			c.signedHeaders = value
		case "Signature":
			c.signature = value
		}
	}
	if c.stamp == "" {
		c.stamp = r.Header.Get("Date")
		if date, err := http.ParseTime(c.stamp); err == nil {
			c.stamp = date.UTC().Format(timeFormat)
		}
	}
	signedAt, ok := parseStamp(c.stamp)
	if !ok {
		return nil, s3err.AccessDenied.Because("A signed request needs a valid X-Amz-Date or Date header.")
	}
	if err := c.readCredential(credential, s3err.AuthorizationHeaderMalformed); err != nil {
		return nil, err
	}
	switch {
	case c.signedHeaders == "" || c.signature == "":
		return nil, s3err.AuthorizationHeaderMalformed.Because("The Authorization header needs Credential, SignedHeaders and Signature.")
	case now.Sub(signedAt).Abs() > maxSkew:
		return nil, s3err.RequestTimeTooSkewed.Because("The request's time is over 15 minutes from the hub's, which is %s.", now.UTC().Format(time.RFC3339))
	case c.payload == "" && r.ContentLength != 0:
		return nil, s3err.InvalidRequest.Because("A signed request with a body needs the header x-amz-content-sha256.")
	}
	c.payload = cmp.Or(c.payload, emptySHA256)
	return c, nil
}

func parseURL(query url.Values, now time.Time) (*Claim, error) {
	c := &Claim{
		InURL: true, stamp: query.Get("X-Amz-Date"), signedHeaders: query.Get("X-Amz-SignedHeaders"), signature: query.Get("X-Amz-Signature"),
		payload: cmp.Or(query.Get("X-Amz-Content-Sha256"), Unsigned),
	}
	signedAt, dated := parseStamp(c.stamp)
	seconds, err := strconv.ParseInt(query.Get("X-Amz-Expires"), 10, 32)
	if query.Get("X-Amz-Algorithm") != algorithm || !dated || err != nil || c.signedHeaders == "" || c.signature == "" {
		return nil, s3err.AuthorizationQueryParametersError.Because("A presigned URL needs X-Amz-Algorithm=%s, X-Amz-Credential, X-Amz-Date, X-Amz-Expires, X-Amz-SignedHeaders and X-Amz-Signature.", algorithm)
	}
	switch lifetime := time.Duration(seconds) * time.Second; {
	case lifetime > maxExpires:
		return nil, s3err.AccessDenied.Because("X-Amz-Expires must be at most a week, which is %d seconds.", int(maxExpires.Seconds()))
	case lifetime <= 0 || now.After(signedAt.Add(lifetime)):
		return nil, s3err.AccessDenied.Because("Request has expired")
	case signedAt.Sub(now) > maxSkew:
		return nil, s3err.AccessDenied.Because("Request is not valid yet")
	}
	return c, c.readCredential(query.Get("X-Amz-Credential"), s3err.AuthorizationQueryParametersError)
}

// ParseForm returns the claim in the fields of a POST form. Its policy says when it ends.
func ParseForm(fields http.Header) (*Claim, error) {
	if fields.Get("AWSAccessKeyId") != "" {
		return nil, errOldSignature
	}
	c := &Claim{stamp: fields.Get("X-Amz-Date"), signature: fields.Get("X-Amz-Signature")}
	if _, dated := parseStamp(c.stamp); fields.Get("X-Amz-Algorithm") != algorithm || !dated || c.signature == "" {
		return nil, s3err.InvalidArgument.Because("A form needs the fields policy, x-amz-algorithm, x-amz-credential, x-amz-date and x-amz-signature before its file.")
	}
	return c, c.readCredential(fields.Get("X-Amz-Credential"), s3err.InvalidArgument)
}

func parseStamp(stamp string) (time.Time, bool) {
	at, err := time.Parse(timeFormat, stamp)
	return at, err == nil && len(stamp) == len(timeFormat)
}

// readCredential takes any region.
func (c *Claim) readCredential(credential string, malformed s3err.Code) error {
	c.KeyID, c.scope, _ = strings.Cut(credential, "/")
	if len(credential) > maxCredentialBytes || c.KeyID == "" || !strings.HasPrefix(c.scope, c.stamp[:len("20060102")]+"/") ||
		!strings.HasSuffix(c.scope, "/s3/aws4_request") || strings.Count(c.scope, "/") != 3 {
		return malformed.Because("The credential must be KEY/DATE/REGION/s3/aws4_request, with the date of the request, in at most %d bytes.", maxCredentialBytes)
	}
	return nil
}

// Payload is what the signature says of the body: its SHA-256 in hex, Unsigned, or a way of streaming.
func (c *Claim) Payload() string { return c.payload }
