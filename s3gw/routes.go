package s3gw

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/s3gw/internal/s3err"
)

// What an operation may need, beside one of a key's rights.
const (
	// anyRight is met by a caller that reaches the bucket at all.
	anyRight auth.Right = "any"
	// itself marks an operation that does its own checks.
	itself auth.Right = "itself"
)

type operation struct {
	name   string
	needs  auth.Right
	answer func(*request) error
	// isPublic lets others in, as far as the bucket or the object is public.
	isPublic    bool
	makesBucket bool
}

// operations are found by "METHOD TARGET?SUBRESOURCE". A method of COPY is a PUT with a source.
var operations map[string]*operation

func init() {
	const manage = s3access.Manage
	operations = map[string]*operation{
		"GET /": {name: "ListBuckets", needs: anyRight, answer: (*request).listBuckets},

		"PUT bucket":              {name: "CreateBucket", needs: anyRight, answer: (*request).createBucket, makesBucket: true},
		"HEAD bucket":             {name: "HeadBucket", needs: anyRight, answer: (*request).headBucket, isPublic: true},
		"DELETE bucket":           {name: "DeleteBucket", needs: manage, answer: (*request).deleteBucket},
		"GET bucket?location":     {name: "GetBucketLocation", needs: anyRight, answer: (*request).getLocation, isPublic: true},
		"GET bucket?versioning":   {name: "GetBucketVersioning", needs: anyRight, answer: (*request).getVersioning},
		"PUT bucket?versioning":   {name: "PutBucketVersioning", needs: manage, answer: (*request).putVersioning},
		"GET bucket?lifecycle":    {name: "GetBucketLifecycle", needs: anyRight, answer: (*request).getLifecycle},
		"PUT bucket?lifecycle":    {name: "PutBucketLifecycle", needs: manage, answer: (*request).putLifecycle},
		"DELETE bucket?lifecycle": {name: "DeleteBucketLifecycle", needs: manage, answer: (*request).deleteLifecycle},
		"GET bucket?acl":          {name: "GetBucketAcl", needs: anyRight, answer: (*request).getBucketACL},
		"PUT bucket?acl":          {name: "PutBucketAcl", needs: manage, answer: (*request).putBucketACL},
		"GET bucket?policy":       {name: "GetBucketPolicy", needs: manage, answer: (*request).getPolicy},
		"PUT bucket?policy":       {name: "PutBucketPolicy", needs: manage, answer: (*request).putPolicy},
		"DELETE bucket?policy":    {name: "DeleteBucketPolicy", needs: manage, answer: (*request).deletePolicy},
		"GET bucket?cors":         {name: "GetBucketCors", needs: anyRight, answer: (*request).getCORS},
		"PUT bucket?cors":         {name: "PutBucketCors", needs: manage, answer: (*request).putCORS},
		"DELETE bucket?cors":      {name: "DeleteBucketCors", needs: manage, answer: (*request).deleteCORS},
		"GET bucket?tagging":      {name: "GetBucketTagging", needs: anyRight, answer: (*request).getBucketTags},
		"PUT bucket?tagging":      {name: "PutBucketTagging", needs: manage, answer: (*request).putBucketTags},
		"DELETE bucket?tagging":   {name: "DeleteBucketTagging", needs: manage, answer: (*request).deleteBucketTags},

		"GET bucket":          {name: "ListObjects", needs: auth.List, answer: (*request).listObjects, isPublic: true},
		"GET bucket?versions": {name: "ListObjectVersions", needs: auth.List, answer: (*request).listVersions},
		"GET bucket?uploads":  {name: "ListMultipartUploads", needs: auth.List, answer: (*request).listUploads},
		"POST bucket?delete":  {name: "DeleteObjects", needs: auth.Delete, answer: (*request).deleteObjects},
		"POST bucket":         {name: "PostObject", needs: itself, answer: (*request).postObject},
		"OPTIONS bucket":      {name: "Preflight", needs: itself, answer: (*request).preflight},
		"OPTIONS object":      {name: "Preflight", needs: itself, answer: (*request).preflight},

		"GET object":            {name: "GetObject", needs: auth.Read, answer: (*request).getObject, isPublic: true},
		"HEAD object":           {name: "HeadObject", needs: auth.Read, answer: (*request).getObject, isPublic: true},
		"PUT object":            {name: "PutObject", needs: auth.Write, answer: (*request).putObject},
		"COPY object":           {name: "CopyObject", needs: auth.Write, answer: (*request).copyObject},
		"DELETE object":         {name: "DeleteObject", needs: auth.Delete, answer: (*request).deleteObject},
		"GET object?attributes": {name: "GetObjectAttributes", needs: auth.Read, answer: (*request).getAttributes},
		"GET object?acl":        {name: "GetObjectAcl", needs: auth.Read, answer: (*request).getObjectACL},
		"PUT object?acl":        {name: "PutObjectAcl", needs: manage, answer: (*request).putObjectACL},
		"GET object?tagging":    {name: "GetObjectTagging", needs: auth.Read, answer: (*request).getObjectTags},
		"PUT object?tagging":    {name: "PutObjectTagging", needs: auth.Write, answer: (*request).putObjectTags},
		"DELETE object?tagging": {name: "DeleteObjectTagging", needs: auth.Write, answer: (*request).deleteObjectTags},

		"POST object?uploads":    {name: "CreateMultipartUpload", needs: auth.Write, answer: (*request).createUpload},
		"PUT object?uploadId":    {name: "UploadPart", needs: auth.Write, answer: (*request).putPart},
		"COPY object?uploadId":   {name: "UploadPartCopy", needs: auth.Write, answer: (*request).copyPart},
		"GET object?uploadId":    {name: "ListParts", needs: auth.Write, answer: (*request).listParts},
		"POST object?uploadId":   {name: "CompleteMultipartUpload", needs: auth.Write, answer: (*request).completeUpload},
		"DELETE object?uploadId": {name: "AbortMultipartUpload", needs: auth.Write, answer: (*request).abortUpload},
	}
}

var notImplemented = &operation{name: "Other", needs: itself, answer: func(*request) error {
	return s3err.NotImplemented.Because("This hub does not offer that operation.")
}}

// subresources are the parameters that choose an operation, whether it is offered or not.
var subresources = strings.Fields(`
	accelerate acl analytics annotation attributes cors delete encryption intelligent-tiering inventory legal-hold lifecycle location logging
	metadataConfiguration metadataTable metrics notification object-lock ownershipControls policy policyStatus publicAccessBlock
	renameObject replication requestPayment restore retention select session tagging torrent uploadId uploads versioning versions website
`)

func route(r *http.Request, query url.Values, bucket, key string) *operation {
	method, target := r.Method, "/"
	if method == http.MethodPut && r.Header["X-Amz-Copy-Source"] != nil {
		method = "COPY"
	}
	if key != "" {
		target = "object"
	} else if bucket != "" {
		target = "bucket"
	}
	if (bucket == "" && key != "") || r.Method == "COPY" {
		return notImplemented
	}
	for name := range query {
		switch lower := strings.ToLower(name); {
		case method == http.MethodOptions:
		case slices.Contains(subresources, name):
			target += "?" + name
		case lower == "x-amz-copy-source" && method == http.MethodPut:
			method = "COPY"
		// An operation that is newer than this list must not pass for a plain write or delete.
		case method != http.MethodGet && method != http.MethodHead && !strings.HasPrefix(lower, "x-") && !slices.Contains(changeParameters, name):
			return notImplemented
		}
	}
	if op := operations[method+" "+target]; op != nil {
		return op
	}
	return notImplemented
}

// changeParameters may come with a change. The last three are of signatures that get their own refusal.
var changeParameters = []string{"partNumber", "versionId", "AWSAccessKeyId", "Signature", "Expires"}

// unoffered are the starts of headers that ask for what the hub does not do. To ignore one would
// leave an object less protected than its sender believes, or replace what it meant to keep.
var unoffered = []string{
	"X-Amz-Server-Side-Encryption", "X-Amz-Copy-Source-Server-Side-Encryption", "X-Amz-Object-Lock-", "X-Amz-Grant-", "X-Amz-Mfa",
	"X-Amz-Write-Offset-Bytes", "X-Amz-If-Match-", "X-Amz-Rename-Source",
}

func (r *request) refuseUnoffered() error {
	for name, values := range r.Header {
		if !strings.HasPrefix(name, "X-Amz-") {
			continue
		}
		switch {
		case slices.ContainsFunc(unoffered, func(start string) bool { return strings.HasPrefix(name, start) }),
			name == "X-Amz-Bucket-Object-Lock-Enabled" && !strings.EqualFold(values[0], "false"),
			name == "X-Amz-Storage-Class" && values[0] != standardClass && values[0] != "REDUCED_REDUNDANCY":
			return s3err.NotImplemented.Because("This hub does not offer what the header %.100s asks for.", strings.ToLower(name))
		case name == "X-Amz-Expected-Bucket-Owner" && values[0] != r.bucket.Owner:
			return errDenied
		}
	}
	return nil
}
