package s3gw

import (
	"errors"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/internal/web"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// apiParameters mark a read as a call of the S3 API. Any other query is the page's own.
var apiParameters = strings.Fields(`
	list-type prefix delimiter marker max-keys encoding-type continuation-token start-after fetch-owner
	versionId partNumber x-id AWSAccessKeyId Signature
`)

// answerOrIndex shows a visitor the public index document of a folder. All else gets S3's answer.
func (r *request) answerOrIndex() error {
	if r.opts().IndexDocument == "" || !r.isPlainRead() {
		return r.answer()
	}
	if r.key == "" || web.EndsInSlash(r.Request) {
		// A cache must not hand the page to an S3 client, nor a listing to a visitor.
		r.w.Header().Add("Vary", "Accept, User-Agent, Authorization")
		if r.isVisit() {
			if answered, err := r.answerWithIndex(); answered {
				return err
			}
		}
		return r.answer()
	}
	// An object that is kept from the visitor counts as a missing one, so the redirect tells of neither.
	err := r.answer()
	if isUnseen(err) && r.isVisit() {
		if answered, err := r.answerWithIndex(); answered {
			return err
		}
	}
	return err
}

// isPlainRead reports whether this is a GET or HEAD of a bucket or an object, with no subresource.
func (r *request) isPlainRead() bool {
	return slices.Contains([]string{"GetObject", "HeadObject", "ListObjects", "HeadBucket"}, r.operation.name)
}

// isVisit reports whether a person asks, with no signature and nothing else of S3's.
func (r *request) isVisit() bool {
	for name := range r.query {
		if lower := strings.ToLower(name); slices.Contains(apiParameters, name) || strings.HasPrefix(lower, "x-amz-") || strings.HasPrefix(lower, "response-") {
			return false
		}
	}
	for name := range r.Header {
		// CloudFront adds X-Amz-Cf- headers to what it passes on.
		if name == "Authorization" || strings.HasPrefix(name, "Amz-Sdk-") || (strings.HasPrefix(name, "X-Amz-") && !strings.HasPrefix(name, "X-Amz-Cf-")) {
			return false
		}
	}
	return web.IsVisitor(r.Request)
}

func (r *request) answerWithIndex() (answered bool, err error) {
	index := *r
	index.key, index.operation = r.opts().IndexDocument, operations[r.Method+" object"]
	if r.key != "" {
		index.key = strings.TrimSuffix(r.key, "/") + "/" + index.key
	}
	switch err := index.findPublic(); {
	case isUnseen(err):
		return false, nil
	case err != nil:
		return true, err
	case !web.EndsInSlash(r.Request):
		r.w.Bucket = index.bucket.Storage
		web.RedirectToFolder(r.w, r.Request)
		return true, nil
	}
	r.w.Operation = index.operation.name
	return true, index.answer()
}

// findPublic succeeds if the request's object exists and anyone may read it.
func (r *request) findPublic() (err error) {
	if r.bucket, err = r.findBucket(r.bucketName); err != nil {
		return err
	}
	if r.key, err = r.checkKey(r.key); err != nil {
		return err
	}
	if err := r.authorize(); err != nil {
		return err
	}
	file, err := r.stat()
	if err == nil && !r.bucket.showsToAnyone(r.key, file.Metadata) {
		return errDenied
	}
	return err
}

// isUnseen reports whether err says only that the caller gets no such object, with nothing sent yet.
func isUnseen(err error) bool {
	unseen := []s3err.Code{s3err.NoSuchKey, s3err.NoSuchBucket, s3err.AccessDenied, s3err.InvalidObjectName, s3err.KeyTooLong}
	return err != nil && !errors.As(err, new(web.BrokenReply)) && slices.Contains(unseen, classify(err).Code)
}
