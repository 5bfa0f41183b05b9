package azure

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"unicode"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blockblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

type client struct{ api, anonymous *container.Client }

func azureError(err error) error {
	if reply, ok := errors.AsType[*azcore.ResponseError](err); ok {
		return &objects.StatusError{Status: reply.StatusCode, Code: reply.ErrorCode}
	}
	return err
}

func valueOf[T any](pointer *T) (value T) {
	if pointer != nil {
		value = *pointer
	}
	return value
}

func conditions(cond objects.Condition) *blob.AccessConditions {
	var access blob.ModifiedAccessConditions
	if cond.IfAbsent {
		access.IfNoneMatch = new(azcore.ETagAny)
	}
	if cond.IfMatch != "" {
		access.IfMatch = new(azcore.ETag(cond.IfMatch))
	}
	return &blob.AccessConditions{ModifiedAccessConditions: &access}
}

func (c client) Put(ctx context.Context, key string, data objects.Part, attrs objects.Attributes, cond objects.Condition) (string, error) {
	metadata := map[string]*string{}
	for name, value := range attrs.Metadata {
		metadata[name] = &value
	}
	out, err := c.api.NewBlockBlobClient(key).Upload(ctx, streaming.NopCloser(data), &blockblob.UploadOptions{
		HTTPHeaders:             &blob.HTTPHeaders{BlobContentType: &attrs.ContentType, BlobCacheControl: &attrs.CacheControl, BlobContentEncoding: objects.Optional(attrs.ContentEncoding)},
		Metadata:                metadata,
		TransactionalValidation: blob.TransferValidationTypeMD5(data.MD5),
		AccessConditions:        conditions(cond),
	})
	return string(valueOf(out.ETag)), azureError(err)
}

func (c client) Get(ctx context.Context, key string, span drivers.Range) (*objects.Download, error) {
	out, err := c.api.NewBlobClient(key).DownloadStream(ctx, &blob.DownloadStreamOptions{Range: blob.HTTPRange{Offset: span.Offset, Count: span.Length}})
	if err != nil {
		return nil, azureError(err)
	}
	if isFolder(out.Metadata) {
		_ = out.Body.Close()
		return nil, errFolder
	}
	return &objects.Download{Body: out.Body, ContentRange: valueOf(out.ContentRange), Object: objects.Object{Metadata: plainMetadata(out.Metadata), FileInfo: drivers.FileInfo{
		Size: valueOf(out.ContentLength), ContentType: valueOf(out.ContentType), ETag: string(valueOf(out.ETag)), ModTime: valueOf(out.LastModified),
	}}}, nil
}

func (c client) Head(ctx context.Context, key string) (objects.Object, error) {
	out, err := c.api.NewBlobClient(key).GetProperties(ctx, nil)
	if isFolder(out.Metadata) {
		return objects.Object{}, errFolder
	}
	return objects.Object{Metadata: plainMetadata(out.Metadata), FileInfo: drivers.FileInfo{
		Size: valueOf(out.ContentLength), ContentType: valueOf(out.ContentType), ETag: string(valueOf(out.ETag)), ModTime: valueOf(out.LastModified),
	}}, azureError(err)
}

// An account with a hierarchical namespace has an empty blob for each folder, which is no file.
var errFolder = &objects.StatusError{Status: http.StatusNotFound}

func isFolder(metadata map[string]*string) bool {
	for name, value := range metadata {
		if strings.EqualFold(name, "hdi_isfolder") && strings.EqualFold(valueOf(value), "true") {
			return true
		}
	}
	return false
}

func plainMetadata(metadata map[string]*string) map[string]string {
	plain := map[string]string{}
	for name, value := range metadata {
		plain[name] = valueOf(value)
	}
	return plain
}

func (c client) HeadAnonymously(ctx context.Context, key string) error {
	_, err := c.anonymous.NewBlobClient(key).GetProperties(ctx, nil)
	return azureError(err)
}

func (c client) Delete(ctx context.Context, key, ifMatch string) error {
	_, err := c.api.NewBlobClient(key).Delete(ctx, &blob.DeleteOptions{
		AccessConditions: conditions(objects.Condition{IfMatch: ifMatch}),
		// Azure refuses to delete a blob that has snapshots without them.
		DeleteSnapshots: new(blob.DeleteSnapshotsOptionTypeInclude),
	})
	return azureError(err)
}

func (c client) List(ctx context.Context, q objects.Query) (found []objects.Object, next string, err error) {
	opts := &container.ListBlobsFlatOptions{Prefix: &q.Prefix, MaxResults: new(int32(q.Limit)), Marker: objects.Optional(q.Token), Include: container.ListBlobsInclude{Metadata: true}}
	// Azure takes no character in it that it would refuse in a name.
	if start := strings.TrimRight(q.After, string(unicode.MaxRune)); q.Token == "" && start > q.Prefix && checkName(start) == nil {
		opts.StartFrom = &start
	}
	out, err := c.api.NewListBlobsFlatPager(opts).NextPage(ctx)
	if err != nil {
		return nil, "", azureError(err)
	}
	for _, item := range valueOf(out.Segment).BlobItems {
		about := valueOf(item.Properties)
		if isFolder(item.Metadata) || valueOf(about.ResourceType) == "directory" {
			continue
		}
		found = append(found, objects.Object{Metadata: plainMetadata(item.Metadata), FileInfo: drivers.FileInfo{
			Name: valueOf(item.Name), Size: valueOf(about.ContentLength), ContentType: valueOf(about.ContentType),
			ETag: string(valueOf(about.ETag)), ModTime: valueOf(about.LastModified),
		}})
	}
	return found, valueOf(out.NextMarker), nil
}

func (c client) Folders(ctx context.Context, token string) (folders []string, next string, err error) {
	out, err := c.api.NewListBlobsHierarchyPager("/", &container.ListBlobsHierarchyOptions{Marker: objects.Optional(token)}).NextPage(ctx)
	for _, folder := range valueOf(out.Segment).BlobPrefixes {
		folders = append(folders, valueOf(folder.Name))
	}
	return folders, valueOf(out.NextMarker), azureError(err)
}

func (c client) CreateBucket(ctx context.Context) error {
	_, err := c.api.Create(ctx, nil)
	return azureError(err)
}
