package s3

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

type awsClient struct {
	target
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
	return awsClient{t, s3.NewFromConfig(cfg, func(o *s3.Options) {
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
	})}, nil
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
		ContentType: objects.Optional(attrs.ContentType), CacheControl: objects.Optional(attrs.CacheControl), ACL: types.ObjectCannedACL(c.aclFor(attrs)),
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
		ContentType: objects.Optional(attrs.ContentType), CacheControl: objects.Optional(attrs.CacheControl), ACL: types.ObjectCannedACL(c.aclFor(attrs)),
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

func (c awsClient) List(ctx context.Context, prefix, token string, limit int) (found []drivers.FileInfo, next string, err error) {
	// XML cannot carry every character that a key can.
	out, err := c.api.ListObjectsV2(ctx, &s3.ListObjectsV2Input{
		Bucket: &c.Bucket, Prefix: &prefix, ContinuationToken: objects.Optional(token), MaxKeys: new(int32(limit)), EncodingType: types.EncodingTypeUrl,
	})
	if err != nil {
		return nil, "", awsError(err)
	}
	for _, object := range out.Contents {
		key := aws.ToString(object.Key)
		if out.EncodingType == types.EncodingTypeUrl {
			if key, err = url.QueryUnescape(key); err != nil {
				return nil, "", err
			}
		}
		found = append(found, drivers.FileInfo{Name: key, Size: aws.ToInt64(object.Size), ETag: aws.ToString(object.ETag), ModTime: aws.ToTime(object.LastModified)})
	}
	return found, aws.ToString(out.NextContinuationToken), nil
}

func (c awsClient) Folders(ctx context.Context, token string) (folders []string, next string, err error) {
	out, err := c.api.ListObjectsV2(ctx, &s3.ListObjectsV2Input{Bucket: &c.Bucket, Delimiter: new("/"), ContinuationToken: objects.Optional(token)})
	if err != nil {
		return nil, "", awsError(err)
	}
	for _, folder := range out.CommonPrefixes {
		folders = append(folders, aws.ToString(folder.Prefix))
	}
	return folders, aws.ToString(out.NextContinuationToken), nil
}

func (c awsClient) CreateBucket(ctx context.Context) error {
	in := &s3.CreateBucketInput{Bucket: &c.Bucket}
	if c.Region != defaultRegion {
		in.CreateBucketConfiguration = &types.CreateBucketConfiguration{LocationConstraint: types.BucketLocationConstraint(c.Region)}
	}
	_, err := c.api.CreateBucket(ctx, in)
	return awsError(err)
}
