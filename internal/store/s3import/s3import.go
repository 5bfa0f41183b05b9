// Package s3import reads a bucket of any S3 server as the source of a migration, with its objects'
// headers, metadata and tags. It changes nothing there.
package s3import

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/middleware"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithymiddleware "github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/s3meta"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// replyTimeout ends a request that the server does not begin to answer.
const replyTimeout = time.Minute

// Bucket is a transfer.Source, whose files are those of one bucket of the target.
type Bucket struct {
	api           *s3.Client
	name, storage string
}

// Open finds credentials, a region and an endpoint as the AWS CLI does. An endpoint that is given wins.
func Open(ctx context.Context, name, endpoint, storage string) (*Bucket, error) {
	client := awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) {
		t.DisableCompression, t.ResponseHeaderTimeout = true, replyTimeout
	})
	cfg, err := config.LoadDefaultConfig(ctx, config.WithLogger(logging.Nop{}), config.WithHTTPClient(client), config.WithDefaultRegion("us-east-1"))
	if err == nil {
		_, err = cfg.Credentials.Retrieve(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE: %w", err)
	}
	b := &Bucket{name: name, storage: storage, api: s3.NewFromConfig(cfg, func(o *s3.Options) {
		if endpoint != "" {
			o.BaseEndpoint = &endpoint
		}
		o.UsePathStyle = o.BaseEndpoint != nil
	})}
	if _, err := b.api.ListObjectsV2(ctx, &s3.ListObjectsV2Input{Bucket: &name, MaxKeys: aws.Int32(1)}); err != nil {
		return nil, fmt.Errorf("cannot list %s; check its name, the keys, AWS_REGION and --from-endpoint: %w", name, plain(err))
	}
	return b, nil
}

// plain leaves out the server's message, which may quote the request.
func plain(err error) error {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return fmt.Errorf("the server answered %.64q", refusal.ErrorCode())
	}
	return err
}

func statusOf(err error) int {
	if reply, ok := errors.AsType[*smithyhttp.ResponseError](err); ok && reply.Response != nil {
		return reply.HTTPStatusCode()
	}
	return 0
}

func asDriverError(err error) error {
	switch status := statusOf(err); {
	case status == http.StatusNotFound:
		return drivers.ErrNotFound
	case status >= http.StatusBadRequest && status < http.StatusInternalServerError:
		return plain(err)
	}
	return fmt.Errorf("%w: %w", drivers.ErrUnavailable, plain(err))
}

// All implements transfer.Source.
func (b *Bucket) All(ctx context.Context) iter.Seq2[transfer.Listed, error] {
	return func(yield func(transfer.Listed, error) bool) {
		for pages := s3.NewListObjectsV2Paginator(b.api, &s3.ListObjectsV2Input{Bucket: &b.name, EncodingType: types.EncodingTypeUrl}); pages.HasMorePages(); {
			page, err := pages.NextPage(ctx)
			if err != nil {
				yield(transfer.Listed{}, plain(err))
				return
			}
			for _, object := range page.Contents {
				file := transfer.Listed{Path: drivers.Path{Bucket: b.storage, Name: aws.ToString(object.Key)}, Size: aws.ToInt64(object.Size)}
				if page.EncodingType == types.EncodingTypeUrl {
					file.Path.Name, file.Problem = url.QueryUnescape(file.Path.Name)
				}
				if name := file.Path.Name; drivers.CleanPrefix(name) != name {
					file.Problem = errors.New("a key here cannot start with a slash or have two in a row")
				}
				if !yield(file, nil) {
					return
				}
			}
		}
	}
}

// Stat implements transfer.Source.
func (b *Bucket) Stat(ctx context.Context, path drivers.Path) (drivers.FileInfo, error) {
	out, err := b.api.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &b.name, Key: &path.Name})
	if err != nil {
		return drivers.FileInfo{}, asDriverError(err)
	}
	return b.describe(ctx, path, out.ResultMetadata)
}

// Read implements transfer.Source, which asks only for whole files.
func (b *Bucket) Read(ctx context.Context, path drivers.Path, _ drivers.Range) (*drivers.File, error) {
	out, err := b.api.GetObject(ctx, &s3.GetObjectInput{Bucket: &b.name, Key: &path.Name})
	if err != nil {
		return nil, asDriverError(err)
	}
	info, err := b.describe(ctx, path, out.ResultMetadata)
	if err != nil {
		return nil, errors.Join(err, out.Body.Close())
	}
	return &drivers.File{FileInfo: info, Length: info.Size, Body: out.Body}, nil
}

func (b *Bucket) describe(ctx context.Context, path drivers.Path, result smithymiddleware.Metadata) (drivers.FileInfo, error) {
	reply := middleware.GetRawResponse(result).(*smithyhttp.Response)
	info := drivers.FileInfo{
		Name: path.Name, Size: reply.ContentLength, ContentType: cmp.Or(reply.Header.Get("Content-Type"), mediatype.Default), ETag: etags.Unquote(reply.Header.Get("Etag")),
	}
	info.ModTime, _ = http.ParseTime(reply.Header.Get("Last-Modified"))
	values, _ := s3meta.FromHeaders(reply.Header)
	// Under a key of KMS, an ETag only looks like an MD5.
	if s3meta.IsMD5ETag(info.ETag) && !strings.HasPrefix(reply.Header.Get("X-Amz-Server-Side-Encryption"), "aws:kms") {
		values[s3meta.ETag] = info.ETag
	}
	tags, err := b.tagsOf(ctx, path.Name)
	if tags != "" {
		values[s3meta.Tags] = string(tags)
	}
	info.Metadata = drivers.NewMetadata(values)
	return info, err
}

// tagsOf always asks, since servers differ in whether they count an object's tags in its headers.
func (b *Bucket) tagsOf(ctx context.Context, key string) (drivers.Metadata, error) {
	out, err := b.api.GetObjectTagging(ctx, &s3.GetObjectTaggingInput{Bucket: &b.name, Key: &key})
	if status := statusOf(err); status == http.StatusNotImplemented || status == http.StatusNotFound {
		return "", nil
	} else if err != nil {
		return "", fmt.Errorf("reading its tags: %w", asDriverError(err))
	}
	tags := map[string]string{}
	for _, tag := range out.TagSet {
		tags[aws.ToString(tag.Key)] = aws.ToString(tag.Value)
	}
	return drivers.NewMetadata(tags), nil
}

// Close implements transfer.Source.
func (*Bucket) Close() error { return nil }
