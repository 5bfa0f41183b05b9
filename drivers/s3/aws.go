package s3

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

type awsClient struct {
	target
	pager
	api *s3.Client
}

func newAWSClient(ctx context.Context, t target) (objects.MultipartClient, error) {
	load := []func(*config.LoadOptions) error{config.WithRegion(t.Region), config.WithLogger(logging.Nop{})}
	if t.AccessKeyID != "" {
		load = append(load, config.WithCredentialsProvider(credentials.NewStaticCredentialsProvider(t.AccessKeyID, t.SecretAccessKey, t.SessionToken)))
	}
	cfg, err := config.LoadDefaultConfig(ctx, load...)
	if err != nil {
		return nil, fmt.Errorf("the AWS SDK's own settings: %w", err)
	}
	if _, err := cfg.Credentials.Retrieve(ctx); err != nil {
		return nil, fmt.Errorf("%w from the AWS SDK's chain (%w); set %s", objects.ErrNoCredentials, err, credentialKeys)
	}
	t.Region = cmp.Or(cfg.Region, defaultRegion)
	if err := t.trustBundle(cfg.ConfigSources); err != nil {
		return nil, err
	}
	c := awsClient{target: t, api: s3.NewFromConfig(cfg, func(o *s3.Options) {
		o.APIOptions = append(o.APIOptions, plainRequests)
		o.Region, o.UsePathStyle, o.HTTPClient, o.Retryer = t.Region, t.pathStyle, t.transport.Client(), aws.NopRetryer{}
		o.RetryMaxAttempts = 0
		// Many stores reject the SDK's own checksums. Content-MD5 guards each body instead.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		// Waiting for a 100 Continue would cost a round trip for each part.
		o.ContinueHeaderThresholdBytes = -1
		if t.endpoint != nil {
			o.BaseEndpoint = new(t.endpoint.String())
		}
	})}
	c.pager = c.listPage
	return c, nil
}

// plainRequests leaves out what the SDK adds to a request and Google's S3 API cannot take: a signed
// Accept-Encoding, which Google rewrites before it checks the signature, and the parameter x-id.
func plainRequests(stack *middleware.Stack) error {
	_, _ = stack.Finalize.Remove("DisableAcceptEncodingGzip") // the transport asks for no compression
	return stack.Build.Add(middleware.BuildMiddlewareFunc("DropOperationID", func(ctx context.Context, in middleware.BuildInput, next middleware.BuildHandler) (middleware.BuildOutput, middleware.Metadata, error) {
		if request, ok := in.Request.(*smithyhttp.Request); ok {
			parameters := slices.DeleteFunc(strings.Split(request.URL.RawQuery, "&"), func(p string) bool { return strings.HasPrefix(p, "x-id=") })
			request.URL.RawQuery = strings.Join(parameters, "&")
		}
		return next.HandleBuild(ctx, in)
	}), middleware.After)
}

// trustBundle follows ca_bundle in the SDK's config file, unless the variable overrides it.
func (t target) trustBundle(sources []any) error {
	for _, source := range sources {
		if profile, ok := source.(config.SharedConfig); ok && profile.CustomCABundle != "" && os.Getenv(envCABundle) == "" {
			return t.transport.Trust("ca_bundle", profile.CustomCABundle)
		}
	}
	return nil
}

func awsError(err error) error {
	reply, answered := errors.AsType[*smithyhttp.ResponseError](err)
	if !answered || reply.Response == nil || reply.HTTPStatusCode() == 0 {
		return err
	}
	refusal := &objects.StatusError{Status: reply.HTTPStatusCode(), Region: reply.Response.Header.Get("X-Amz-Bucket-Region")}
	if coded, ok := errors.AsType[smithy.APIError](err); ok {
		refusal.Code = coded.ErrorCode()
	}
	return refusal
}

func ifNoneMatch(cond objects.Condition) *string {
	if cond.IfAbsent {
		return new("*")
	}
	return nil
}

func (c awsClient) Put(ctx context.Context, key string, data objects.Part, attrs objects.Attributes, cond objects.Condition) (string, error) {
	out, err := c.api.PutObject(ctx, &s3.PutObjectInput{
		Bucket: &c.Bucket, Key: &key, Body: data, ContentLength: new(data.Size()), ContentMD5: new(base64.StdEncoding.EncodeToString(data.MD5)),
		ContentType: objects.Optional(attrs.ContentType), CacheControl: objects.Optional(attrs.CacheControl),
		ContentEncoding: objects.Optional(attrs.ContentEncoding), ACL: types.ObjectCannedACL(c.aclFor(attrs)),
		Metadata: attrs.Metadata, IfMatch: objects.Optional(cond.IfMatch), IfNoneMatch: ifNoneMatch(cond),
	})
	if err != nil {
		return "", awsError(err)
	}
	return aws.ToString(out.ETag), nil
}

func (c awsClient) BeginUpload(ctx context.Context, key string, attrs objects.Attributes) (string, error) {
	out, err := c.api.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{
		Bucket: &c.Bucket, Key: &key, Metadata: attrs.Metadata,
		ContentType: objects.Optional(attrs.ContentType), CacheControl: objects.Optional(attrs.CacheControl),
		ContentEncoding: objects.Optional(attrs.ContentEncoding), ACL: types.ObjectCannedACL(c.aclFor(attrs)),
	})
	if err != nil {
		return "", awsError(err)
	}
	return aws.ToString(out.UploadId), nil
}

func (c awsClient) PutPart(ctx context.Context, key, uploadID string, number int, data objects.Part) (string, error) {
	out, err := c.api.UploadPart(ctx, &s3.UploadPartInput{
		Bucket: &c.Bucket, Key: &key, UploadId: &uploadID, PartNumber: new(int32(number)),
		Body: data, ContentLength: new(data.Size()), ContentMD5: new(base64.StdEncoding.EncodeToString(data.MD5)),
	})
	if err != nil {
		return "", awsError(err)
	}
	return aws.ToString(out.ETag), nil
}

func (c awsClient) CompleteUpload(ctx context.Context, key, uploadID string, partETags []string, cond objects.Condition) (string, error) {
	parts := make([]types.CompletedPart, len(partETags))
	for i, etag := range partETags {
		parts[i] = types.CompletedPart{PartNumber: new(int32(i + 1)), ETag: &etag}
	}
	out, err := c.api.CompleteMultipartUpload(ctx, &s3.CompleteMultipartUploadInput{
		Bucket: &c.Bucket, Key: &key, UploadId: &uploadID, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
		IfMatch: objects.Optional(cond.IfMatch), IfNoneMatch: ifNoneMatch(cond),
	})
	if err != nil {
		return "", awsError(err)
	}
	return aws.ToString(out.ETag), nil
}

func (c awsClient) AbortUpload(ctx context.Context, key, uploadID string) error {
	_, err := c.api.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: &c.Bucket, Key: &key, UploadId: &uploadID})
	return awsError(err)
}

func (c awsClient) Get(ctx context.Context, key string, span drivers.Range) (*objects.Download, error) {
	out, err := c.api.GetObject(ctx, &s3.GetObjectInput{Bucket: &c.Bucket, Key: &key, Range: objects.Optional(rangeHeader(span))})
	if err != nil {
		return nil, awsError(err)
	}
	return &objects.Download{Body: out.Body, ContentRange: aws.ToString(out.ContentRange), Object: objects.Object{Metadata: out.Metadata, FileInfo: drivers.FileInfo{
		Size: *cmp.Or(out.ContentLength, new(int64(-1))), ContentType: aws.ToString(out.ContentType), ETag: aws.ToString(out.ETag), ModTime: aws.ToTime(out.LastModified),
	}}}, nil
}

func (c awsClient) Head(ctx context.Context, key string) (objects.Object, error) {
	out, err := c.api.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &c.Bucket, Key: &key})
	if err != nil {
		return objects.Object{}, awsError(err)
	}
	return objects.Object{Metadata: out.Metadata, FileInfo: drivers.FileInfo{
		Size: aws.ToInt64(out.ContentLength), ContentType: aws.ToString(out.ContentType), ETag: aws.ToString(out.ETag), ModTime: aws.ToTime(out.LastModified),
	}}, nil
}

func (c awsClient) HeadAnonymously(ctx context.Context, key string) error {
	_, err := c.api.HeadObject(ctx, &s3.HeadObjectInput{Bucket: &c.Bucket, Key: &key}, func(o *s3.Options) { o.Credentials = nil })
	return awsError(err)
}

func (c awsClient) Delete(ctx context.Context, key, ifMatch string) error {
	_, err := c.api.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: &c.Bucket, Key: &key, IfMatch: objects.Optional(ifMatch)})
	return awsError(err)
}

func (c awsClient) listPage(ctx context.Context, q query) (page, error) {
	limit, delimiter := new(int32(q.limit)), objects.Optional(q.delimiter)
	if q.marker != "" {
		out, err := c.api.ListObjects(ctx, &s3.ListObjectsInput{
			Bucket: &c.Bucket, Prefix: &q.prefix, Delimiter: delimiter, Marker: &q.marker, MaxKeys: limit, EncodingType: types.EncodingTypeUrl,
		})
		if err != nil {
			return page{}, awsError(err)
		}
		return awsPage(page{truncated: aws.ToBool(out.IsTruncated)}, out.Contents, out.CommonPrefixes, out.EncodingType)
	}
	out, err := c.api.ListObjectsV2(ctx, &s3.ListObjectsV2Input{
		Bucket: &c.Bucket, Prefix: &q.prefix, Delimiter: delimiter, MaxKeys: limit, EncodingType: types.EncodingTypeUrl,
		ContinuationToken: objects.Optional(q.token), StartAfter: objects.Optional(q.startAfter),
	})
	if err != nil {
		return page{}, awsError(err)
	}
	return awsPage(page{truncated: aws.ToBool(out.IsTruncated), token: aws.ToString(out.NextContinuationToken)}, out.Contents, out.CommonPrefixes, out.EncodingType)
}

func awsPage(p page, contents []types.Object, folders []types.CommonPrefix, encoding types.EncodingType) (_ page, err error) {
	for _, object := range contents {
		p.objects = append(p.objects, drivers.FileInfo{
			Name: aws.ToString(object.Key), Size: aws.ToInt64(object.Size), ETag: aws.ToString(object.ETag), ModTime: aws.ToTime(object.LastModified),
		})
	}
	for _, folder := range folders {
		p.folders = append(p.folders, aws.ToString(folder.Prefix))
	}
	if encoding == types.EncodingTypeUrl {
		err = p.unescape()
	}
	return p, err
}

func (c awsClient) CreateBucket(ctx context.Context) error {
	in := &s3.CreateBucketInput{Bucket: &c.Bucket}
	if c.Region != defaultRegion {
		in.CreateBucketConfiguration = &types.CreateBucketConfiguration{LocationConstraint: types.BucketLocationConstraint(c.Region)}
	}
	_, err := c.api.CreateBucket(ctx, in)
	return awsError(err)
}
