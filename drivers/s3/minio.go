package s3

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

type minioClient struct {
	target
	pager
	api, anonymous *minio.Core
}

func newMinIOClient(_ context.Context, t target) (objects.MultipartClient, error) {
	if t.endpoint.Path != "" {
		return nil, errors.New("for the minio driver, awsCredentials.endpoint can have no path; name the bucket with the key bucket")
	}
	if err := s3utils.CheckValidBucketName(t.Bucket); err != nil {
		return nil, fmt.Errorf("bucket: %w", err)
	}
	keys := credentials.NewChainCredentials([]credentials.Provider{
		&credentials.Static{Value: credentials.Value{AccessKeyID: t.AccessKeyID, SecretAccessKey: t.SecretAccessKey, SessionToken: t.SessionToken, SignerType: credentials.SignatureV4}},
		&credentials.EnvAWS{}, &credentials.EnvMinio{},
	})
	if found, err := keys.GetWithContext(nil); err != nil || found.AccessKeyID == "" {
		return nil, fmt.Errorf("%w; set %s", objects.ErrNoCredentials, credentialKeys)
	}
	// With a region, the library sends no request of its own to find one.
	t.Region = cmp.Or(t.Region, defaultRegion)
	opts := minio.Options{Secure: t.endpoint.Scheme == "https", Region: t.Region, BucketLookup: minio.BucketLookupDNS, Transport: conditionalDeletes{t.transport}, MaxRetries: 1}
	if t.pathStyle {
		opts.BucketLookup = minio.BucketLookupPath
	}
	anonymous, anonymousErr := minio.NewCore(t.endpoint.Host, &opts)
	opts.Creds = keys
	api, err := minio.NewCore(t.endpoint.Host, &opts)
	if err := cmp.Or(err, anonymousErr); err != nil {
		return nil, fmt.Errorf("awsCredentials.endpoint: %w", err)
	}
	c := minioClient{target: t, api: api, anonymous: anonymous}
	c.pager = c.listPage
	return c, nil
}

// conditionalDeletes adds the If-Match that the library has no option for. It need not be signed.
type conditionalDeletes struct{ http.RoundTripper }

type ifMatchKey struct{}

func (t conditionalDeletes) RoundTrip(request *http.Request) (*http.Response, error) {
	if etag, _ := request.Context().Value(ifMatchKey{}).(string); etag != "" {
		request = request.Clone(request.Context())
		request.Header.Set("If-Match", etag)
	}
	return t.RoundTripper.RoundTrip(request)
}

func minioError(err error) error {
	if reply, ok := errors.AsType[minio.ErrorResponse](err); ok {
		return &objects.StatusError{Status: reply.StatusCode, Code: reply.Code, Region: reply.Region}
	}
	return err
}

func (c minioClient) putOptions(attrs objects.Attributes) minio.PutObjectOptions {
	// Content-MD5 guards the body. The library's own chunked signing is one that many stores lack.
	opts := minio.PutObjectOptions{
		ContentType: attrs.ContentType, CacheControl: attrs.CacheControl, ContentEncoding: attrs.ContentEncoding, DisableContentSha256: true,
		UserMetadata: maps.Clone(attrs.Metadata),
	}
	if acl := c.aclFor(attrs); acl != "" {
		opts.UserMetadata["X-Amz-Acl"] = acl
	}
	return opts
}

func withCondition(opts minio.PutObjectOptions, cond objects.Condition) minio.PutObjectOptions {
	if cond.IfAbsent {
		opts.SetMatchETagExcept("*")
	}
	if cond.IfMatch != "" {
		opts.SetMatchETag(strings.Trim(cond.IfMatch, `"`))
	}
	return opts
}

func (c minioClient) Put(ctx context.Context, key string, data objects.Part, attrs objects.Attributes, cond objects.Condition) (string, error) {
	out, err := c.api.PutObject(ctx, c.Bucket, key, data, data.Size(), base64.StdEncoding.EncodeToString(data.MD5), "", withCondition(c.putOptions(attrs), cond))
	return out.ETag, minioError(err)
}

func (c minioClient) BeginUpload(ctx context.Context, key string, attrs objects.Attributes) (string, error) {
	id, err := c.api.NewMultipartUpload(ctx, c.Bucket, key, c.putOptions(attrs))
	return id, minioError(err)
}

func (c minioClient) PutPart(ctx context.Context, key, uploadID string, number int, data objects.Part) (string, error) {
	out, err := c.api.PutObjectPart(ctx, c.Bucket, key, uploadID, number, data, data.Size(),
		minio.PutObjectPartOptions{Md5Base64: base64.StdEncoding.EncodeToString(data.MD5), DisableContentSha256: true})
	return out.ETag, minioError(err)
}

func (c minioClient) CompleteUpload(ctx context.Context, key, uploadID string, partETags []string, cond objects.Condition) (string, error) {
	parts := make([]minio.CompletePart, len(partETags))
	for i, etag := range partETags {
		parts[i] = minio.CompletePart{PartNumber: i + 1, ETag: etag}
	}
	out, err := c.api.CompleteMultipartUpload(ctx, c.Bucket, key, uploadID, parts, withCondition(minio.PutObjectOptions{}, cond))
	return out.ETag, minioError(err)
}

func (c minioClient) AbortUpload(ctx context.Context, key, uploadID string) error {
	return minioError(c.api.AbortMultipartUpload(ctx, c.Bucket, key, uploadID))
}

func fileInfo(object minio.ObjectInfo) drivers.FileInfo {
	return drivers.FileInfo{Name: object.Key, Size: object.Size, ContentType: object.ContentType, ETag: object.ETag, ModTime: object.LastModified}
}

func (c minioClient) Get(ctx context.Context, key string, span drivers.Range) (*objects.Download, error) {
	var opts minio.GetObjectOptions
	if header := rangeHeader(span); header != "" {
		opts.Set("Range", header)
	}
	body, object, header, err := c.api.GetObject(ctx, c.Bucket, key, opts)
	if err != nil {
		return nil, minioError(err)
	}
	return &objects.Download{Object: objects.Object{FileInfo: fileInfo(object), Metadata: object.UserMetadata}, ContentRange: header.Get("Content-Range"), Body: body}, nil
}

func (c minioClient) Head(ctx context.Context, key string) (objects.Object, error) {
	object, err := c.api.StatObject(ctx, c.Bucket, key, minio.StatObjectOptions{})
	return objects.Object{FileInfo: fileInfo(object), Metadata: object.UserMetadata}, minioError(err)
}

func (c minioClient) HeadAnonymously(ctx context.Context, key string) error {
	_, err := c.anonymous.StatObject(ctx, c.Bucket, key, minio.StatObjectOptions{})
	return minioError(err)
}

func (c minioClient) Delete(ctx context.Context, key, ifMatch string) error {
	return minioError(c.api.RemoveObject(context.WithValue(ctx, ifMatchKey{}, ifMatch), c.Bucket, key, minio.RemoveObjectOptions{}))
}

// listPage cannot be cancelled, since the library's calls for one page take no context.
func (c minioClient) listPage(_ context.Context, q query) (page, error) {
	if q.marker != "" {
		out, err := c.api.ListObjects(c.Bucket, q.prefix, q.marker, q.delimiter, q.limit)
		return minioPage(page{truncated: out.IsTruncated}, out.Contents, out.CommonPrefixes), minioError(err)
	}
	out, err := c.api.ListObjectsV2(c.Bucket, q.prefix, q.startAfter, q.token, q.delimiter, q.limit)
	p := minioPage(page{truncated: out.IsTruncated, token: out.NextContinuationToken}, out.Contents, out.CommonPrefixes)
	// The library gives up on a page that lacks its token, before it has unescaped the keys.
	if minio.ToErrorResponse(err).Code == minio.NotImplemented && p.truncated && p.token == "" {
		if err = nil; out.EncodingType == "url" {
			err = p.unescape()
		}
	}
	return p, minioError(err)
}

func minioPage(p page, contents []minio.ObjectInfo, folders []minio.CommonPrefix) page {
	for _, object := range contents {
		p.objects = append(p.objects, fileInfo(object))
	}
	for _, folder := range folders {
		p.folders = append(p.folders, folder.Prefix)
	}
	return p
}

func (c minioClient) CreateBucket(ctx context.Context) error {
	return minioError(c.api.MakeBucket(ctx, c.Bucket, minio.MakeBucketOptions{Region: c.Region}))
}
