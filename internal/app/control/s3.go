package control

import (
	"context"
	"net/http"
	"net/url"

	"github.com/stowhub/stowhub/internal/store/s3access"
)

// S3 is what the operator does with S3 keys: an Endpoint, or an *s3access.Registry.
type S3 interface {
	IssueKey(context.Context, s3access.Terms) (s3access.Issued, error)
	Keys(context.Context) ([]s3access.Key, error)
	EndKey(ctx context.Context, id string) error
	Buckets(context.Context) ([]s3access.Bucket, error)
}

// IssueKey implements S3.
func (e Endpoint) IssueKey(ctx context.Context, terms s3access.Terms) (s3access.Issued, error) {
	return Call[s3access.Issued](ctx, e, http.MethodPost, "/v1/admin/s3/keys", terms)
}

// Keys implements S3.
func (e Endpoint) Keys(ctx context.Context) ([]s3access.Key, error) {
	reply, err := Call[struct{ Keys []s3access.Key }](ctx, e, http.MethodGet, "/v1/admin/s3/keys", struct{}{})
	return reply.Keys, err
}

// EndKey implements S3.
func (e Endpoint) EndKey(ctx context.Context, id string) error {
	_, err := Call[struct{}](ctx, e, http.MethodDelete, "/v1/admin/s3/keys/"+url.PathEscape(id), struct{}{})
	return err
}

// Buckets implements S3.
func (e Endpoint) Buckets(ctx context.Context) ([]s3access.Bucket, error) {
	reply, err := Call[struct{ Buckets []s3access.Bucket }](ctx, e, http.MethodGet, "/v1/admin/s3/buckets", struct{}{})
	return reply.Buckets, err
}
