package control

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/versions"
)

// Versions is what the operator does with old versions: an Endpoint, or what VersionsIn returns.
type Versions interface {
	StatusOf(ctx context.Context, bucket string) (versions.Status, error)
	// SizeOf counts a bucket's old versions and delete markers.
	SizeOf(ctx context.Context, bucket string) (drivers.Usage, error)
	Set(ctx context.Context, bucket string, s versions.Settings) error
	List(ctx context.Context, bucket string, q versions.Query) (versions.Page, error)
	RollBack(ctx context.Context, bucket string, r versions.Rollback) (versions.Step, error)
	Purge(ctx context.Context, bucket string, p versions.Purge) (int64, error)
}

type versionsInFolder struct {
	*versions.Keeper
	sizes versions.Counter
}

// VersionsIn is for a store that no hub has open.
func VersionsIn(ctx context.Context, store drivers.DriverModel) (Versions, error) {
	sizes, isFolder := drivers.As[versions.Counter](store)
	if !isFolder {
		return nil, versions.ErrNotKept
	}
	keeper, err := versions.Attach(ctx, store, nil)
	return versionsInFolder{keeper, sizes}, err
}

func (f versionsInFolder) SizeOf(ctx context.Context, bucket string) (drivers.Usage, error) {
	return f.sizes.Usage(ctx, records.OldBucket(bucket))
}

func inBucket(bucket, route string) string {
	return "/v1/admin/buckets/" + url.PathEscape(bucket) + "/" + route
}

// StatusOf implements Versions.
func (e Endpoint) StatusOf(ctx context.Context, bucket string) (versions.Status, error) {
	return Call[versions.Status](ctx, e, http.MethodGet, inBucket(bucket, "retention"), struct{}{})
}

// SizeOf implements Versions.
func (e Endpoint) SizeOf(ctx context.Context, bucket string) (drivers.Usage, error) {
	reply, err := Call[struct{ Versions drivers.Usage }](ctx, e, http.MethodGet, inBucket(bucket, "usage"), struct{}{})
	return reply.Versions, err
}

// Set implements Versions.
func (e Endpoint) Set(ctx context.Context, bucket string, s versions.Settings) error {
	_, err := Call[struct{}](ctx, e, http.MethodPut, inBucket(bucket, "retention"), s)
	return err
}

// List implements Versions.
func (e Endpoint) List(ctx context.Context, bucket string, q versions.Query) (versions.Page, error) {
	query := url.Values{"name": {q.Name}, "prefix": {q.Prefix}, "deleted": {strconv.FormatBool(q.Deleted)}, "page": {q.Page}}
	setTime(query, "at", q.At)
	return Call[versions.Page](ctx, e, http.MethodGet, inBucket(bucket, "versions?"+query.Encode()), struct{}{})
}

// RollBack implements Versions.
func (e Endpoint) RollBack(ctx context.Context, bucket string, r versions.Rollback) (versions.Step, error) {
	return Call[versions.Step](ctx, e, http.MethodPost, inBucket(bucket, "rollback"), r)
}

// Purge implements Versions. It has no time limit, since it is one request for any number of versions.
func (e Endpoint) Purge(ctx context.Context, bucket string, p versions.Purge) (int64, error) {
	query := url.Values{"name": {p.Name}, "prefix": {p.Prefix}, "confirm": {bucket}}
	setTime(query, "before", p.Before)
	reply, err := callWithin[struct{ Purged int64 }](ctx, 0, e, http.MethodDelete, inBucket(bucket, "versions?"+query.Encode()), struct{}{})
	return reply.Purged, err
}

func setTime(query url.Values, name string, at time.Time) {
	if !at.IsZero() {
		query.Set(name, at.UTC().Format(time.RFC3339Nano))
	}
}
