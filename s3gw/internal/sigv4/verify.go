package sigv4

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

const cachedKeys = 4096

var errMismatch = s3err.SignatureDoesNotMatch.Because("The signature does not match. Check the secret key, and that no proxy changes the host, the path or a signed header.")

type keyScope struct{ secret, scope string }

// Verifier keeps the keys of recent days and secrets, since deriving one costs more than using it.
type Verifier struct{ keys *lru.Cache[keyScope, []byte] }

// NewVerifier returns one that is safe for concurrent use.
func NewVerifier() *Verifier {
	keys, _ := lru.New[keyScope, []byte](cachedKeys) // fails only for a size below 1
	return &Verifier{keys}
}

func sign(key, text []byte) []byte {
	mac := hmac.New(sha256.New, key)
	mac.Write(text)
	return mac.Sum(nil)
}

func signs(key, text []byte, signature string) bool {
	var wanted [2 * sha256.Size]byte
	hex.Encode(wanted[:], sign(key, text))
	return hmac.Equal(wanted[:], []byte(signature))
}

func (v *Verifier) keyOf(c *Claim, secret string) (key []byte, known bool) {
	if key, known = v.keys.Get(keyScope{secret, c.scope}); !known {
		key = []byte("AWS4" + secret)
		for step := range strings.SplitSeq(c.scope, "/") {
			key = sign(key, []byte(step))
		}
	}
	return key, known
}

// check verifies that c's signature is of text.
func (v *Verifier) check(c *Claim, secret string, text []byte) error {
	key, known := v.keyOf(c, secret)
	if !signs(key, text, c.signature) {
		return errMismatch
	}
	if c.key = key; !known {
		v.keys.Add(keyScope{secret, strings.Clone(c.scope)}, key)
	}
	return nil
}

// VerifyForm checks the signature of a form's policy, as it was sent.
func (v *Verifier) VerifyForm(c *Claim, secret, policy string) error {
	return v.check(c, secret, []byte(policy))
}

// Verify checks the signature of a request, but not its body.
func (v *Verifier) Verify(c *Claim, secret string, r *http.Request, query url.Values) error {
	// Whoever holds a presigned URL could otherwise add a copy source or an ACL to it.
	for name := range r.Header {
		if strings.HasPrefix(name, "X-Amz-") && name != ContentHeader && !c.covers(name) {
			return s3err.AccessDenied.Because("The request has a header that is not signed: %.100s", strings.ToLower(name))
		}
	}
	if !c.covers("host") {
		return s3err.AccessDenied.Because("The header host must be signed.")
	}
	path := Escape(r.URL.Path, true)
	err := v.check(c, secret, c.textToSign(r, path, query))
	// Some clients sign the path as they send it, with other characters escaped.
	if err != nil && r.URL.EscapedPath() != path {
		err = v.check(c, secret, c.textToSign(r, r.URL.EscapedPath(), query))
	}
	return err
}

func (c *Claim) covers(header string) bool {
	for name := range strings.SplitSeq(c.signedHeaders, ";") {
		if strings.EqualFold(name, header) {
			return true
		}
	}
	return false
}

func appendLines(b []byte, lines ...string) []byte {
	for _, line := range lines {
		b = append(append(b, line...), '\n')
	}
	return b
}

func (c *Claim) textToSign(r *http.Request, path string, query url.Values) []byte {
	b := appendLines(make([]byte, 0, 512), r.Method, path, canonicalQuery(query))
	for name := range strings.SplitSeq(c.signedHeaders, ";") {
		b = append(appendHeader(append(append(b, name...), ':'), r, name), '\n')
	}
	sum := sha256.Sum256(append(appendLines(b, "", c.signedHeaders), c.payload...))
	return hex.AppendEncode(appendLines(b[:0], algorithm, c.stamp, c.scope), sum[:])
}

// appendHeader adds a header's values, with each run of spaces as one.
func appendHeader(b []byte, r *http.Request, name string) []byte {
	// net/http takes some headers out of the map.
	switch name {
	case "host":
		return append(b, r.Host...)
	case "content-length":
		return strconv.AppendInt(b, r.ContentLength, 10)
	case "transfer-encoding":
		return append(b, strings.Join(r.TransferEncoding, ",")...)
	}
	for i, value := range r.Header.Values(name) {
		if i > 0 {
			b = append(b, ',')
		}
		for strings.Contains(value, "  ") {
			value = strings.ReplaceAll(value, "  ", " ")
		}
		b = append(b, value...)
	}
	return b
}

func canonicalQuery(query url.Values) string {
	var pairs [][2]string
	for name, values := range query {
		for _, value := range values {
			if name != "X-Amz-Signature" {
				pairs = append(pairs, [2]string{Escape(name, false), Escape(value, false)})
			}
		}
	}
	slices.SortFunc(pairs, func(a, b [2]string) int { return slices.Compare(a[:], b[:]) })
	joined := make([]string, len(pairs))
	for i, pair := range pairs {
		joined[i] = pair[0] + "=" + pair[1]
	}
	return strings.Join(joined, "&")
}

// Escape is AWS's encoding of a URI's part, in which only unreserved characters stay.
func Escape(text string, keepSlashes bool) string {
	stays := func(c rune) bool {
		return c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '-' || c == '.' || c == '_' || c == '~' || (c == '/' && keepSlashes)
	}
	if !strings.ContainsFunc(text, func(c rune) bool { return !stays(c) }) {
		return text
	}
	const digits = "0123456789ABCDEF"
	var escaped []byte
	for _, c := range []byte(text) {
		if stays(rune(c)) {
			escaped = append(escaped, c)
		} else {
			escaped = append(escaped, '%', digits[c>>4], digits[c&15])
		}
	}
	return string(escaped)
}

// StillVerifies reports whether a claim that was verified is of this secret.
func (v *Verifier) StillVerifies(c *Claim, secret string) error {
	if key, _ := v.keyOf(c, secret); !hmac.Equal(key, c.key) {
		return errMismatch
	}
	return nil
}
