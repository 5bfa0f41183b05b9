package s3gw

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/checksum"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
	"github.com/stowhub/stowhub/s3gw/internal/sigv4"
)

// These bound what comes before a form's file, and so before its signature can be checked.
const maxFormFields, maxFormBytes = 100, 64 << 10

var errBadForm = s3err.MalformedPOSTRequest.Because("The body must be multipart/form-data with a field named file, after at most %d others of %d bytes in all.", maxFormFields, maxFormBytes)

// formFile makes a refusal of a form that breaks off.
type formFile struct{ *multipart.Part }

func (f formFile) Read(p []byte) (int, error) {
	n, err := f.Part.Read(p)
	if err != nil && err != io.EOF && !errors.Is(err, web.ErrStalled) { //nolint:errorlint // Readers return EOF itself.
		err = errBadForm
	}
	return n, err
}

// readForm returns the fields, by canonical names, and the file that follows them.
func readForm(r *http.Request) (fields http.Header, file formFile, err error) {
	start := &io.LimitedReader{R: r.Body, N: 2 * maxFormBytes}
	kind, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if kind != "multipart/form-data" {
		return nil, file, errBadForm
	}
	form, room := multipart.NewReader(start, parameters["boundary"]), maxFormBytes
	fields = http.Header{}
	for range maxFormFields + 1 {
		if file.Part, err = form.NextRawPart(); err != nil {
			break
		}
		name := http.CanonicalHeaderKey(file.FormName())
		if name == "File" {
			start.N = math.MaxInt64
			return fields, file, nil
		}
		value, err := io.ReadAll(file)
		if room -= len(name) + len(value); err != nil || room < 0 || fields[name] != nil {
			break
		}
		fields[name] = []string{string(value)}
	}
	return nil, file, errBadForm
}

type postedReply struct{ Location, Bucket, Key, ETag string }

func (r *request) postObject() error {
	fields, file, err := readForm(r.Request)
	if err != nil {
		return err
	}
	if fields.Get("Key") == "" {
		return s3err.InvalidArgument.Because("The form needs a field named key before its file.")
	}
	fields.Set("Key", strings.ReplaceAll(fields.Get("Key"), "${filename}", file.FileName()))
	sizes, err := r.authenticateForm(fields)
	if err != nil {
		return err
	}
	if r.key, err = r.checkKey(fields.Get("Key")); err != nil {
		return err
	}
	if !r.caller.may(auth.Write, &r.bucket, r.key) {
		return errDenied
	}
	origin := web.Proxies(r.opts().TrustedProxies).Origin(r.Request)
	// From here on the fields are the headers. Nobody has signed the request's own.
	r.Request = r.WithContext(r.ctx)
	if r.Header, err = headersOf(fields); err != nil {
		return err
	}
	limit, refusal := r.authorizeWrite(-1)
	content := &body{from: file, limit: limit.inOneRequest().atMost(sizes.most, "the form's policy"), declared: -1, least: sizes.least}
	algorithm, badAlgorithm := checksum.Parse(r.Header.Get("X-Amz-Checksum-Algorithm"))
	if err := cmp.Or(refusal, badAlgorithm, r.enter(), content.expect(r.Header, algorithm)); err != nil {
		return err
	}
	if err := r.storeObject(content); err != nil {
		return err
	}
	location := origin + strings.TrimSuffix(r.URL.EscapedPath(), "/") + "/" + sigv4.Escape(r.key, true)
	return r.answerForm(fields, postedReply{location, r.bucketName, r.key, etags.Quote(content.etag())})
}

// authenticateForm takes no form without a signature, which any page could post.
func (r *request) authenticateForm(fields http.Header) (sizes sizeRange, err error) {
	policy := fields.Get("Policy")
	if policy == "" {
		return sizes, errDenied
	}
	if r.claim, err = sigv4.ParseForm(fields); err != nil {
		return sizes, err
	}
	if err := r.identify(func(secret string) error { return r.verifier.VerifyForm(r.claim, secret, policy) }); err != nil {
		return sizes, err
	}
	return enforcePolicy(policy, fields, r.bucketName, time.Now())
}

func headersOf(fields http.Header) (http.Header, error) {
	header := fields.Clone()
	if acl := fields.Get("Acl"); acl != "" {
		header.Set("X-Amz-Acl", acl)
	}
	for name, values := range header {
		// Unlike a header, a field can hold anything.
		if name != "Tagging" && name != "Policy" && (!httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(values[0])) {
			return nil, s3err.InvalidArgument.Because("The field %.100q cannot be kept as a header.", name)
		}
	}
	if fields.Get("Tagging") == "" {
		return header, nil
	}
	sent, err := decodeXML[sentTagging]([]byte(fields.Get("Tagging")))
	tags, badTags := encodeTags(sent.TagSet.Tags, maxObjectTags)
	header.Set("X-Amz-Tagging", tags)
	return header, cmp.Or(err, badTags)
}

func (r *request) answerForm(fields http.Header, posted postedReply) error {
	r.w.Header().Set("Location", posted.Location)
	next, err := url.Parse(cmp.Or(fields.Get("success_action_redirect"), fields.Get("redirect")))
	switch status := fields.Get("success_action_status"); {
	case err == nil && (next.Scheme == "http" || next.Scheme == "https"):
		told := "bucket=" + url.QueryEscape(posted.Bucket) + "&key=" + url.QueryEscape(posted.Key) + "&etag=" + url.QueryEscape(posted.ETag)
		next.RawQuery = strings.TrimPrefix(next.RawQuery+"&"+told, "&")
		r.w.Header().Set("Location", next.String())
		r.w.WriteHeader(http.StatusSeeOther)
	case status == "201":
		text, err := xml.Marshal(struct {
			XMLName xml.Name `xml:"PostResponse"`
			postedReply
		}{postedReply: posted})
		sendXML(r.w, http.StatusCreated, text)
		return err
	case status != "200":
		r.w.WriteHeader(http.StatusNoContent)
	}
	return nil
}
