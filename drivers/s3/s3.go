// Package s3 is the DriverModel for Amazon S3 and the stores that speak its API. A file is the
// object "{bucket}/{name}", unescaped, as a Gaia hub has it. docs/operate/cloud.md has the details.
package s3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

const (
	partBytes      = 8 << 20
	defaultRegion  = "us-east-1"
	credentialKeys = "awsCredentials.accessKeyId and secretAccessKey"
	envCABundle    = "AWS_CA_BUNDLE"
)

// Driver is an open bucket.
type Driver = objects.Driver

// Settings name the bucket, and hold what every object store shares.
type Settings = objects.Settings

// Options configure a Driver.
type Options struct {
	Settings
	// Without keys, credentials come from where the client library looks for them.
	AccessKeyID, SecretAccessKey, SessionToken string
	// Region may be left out if the store names the bucket's when it is asked in another.
	Region string
	// Endpoint is a URL, or a host name that is reached over HTTPS. The default is Amazon's.
	Endpoint string
	// PathStyle puts the bucket in the path and not in the host name. Nil means with any endpoint
	// but Amazon's.
	PathStyle *bool
	// ACL is a canned ACL for the files of addresses, such as "public-read".
	ACL string
}

// OpenAWS opens a bucket with aws-sdk-go-v2.
func OpenAWS(ctx context.Context, opts Options) (*Driver, error) {
	return open(ctx, opts, newAWSClient)
}

// OpenMinIO opens a bucket with minio-go. It needs an endpoint.
func OpenMinIO(ctx context.Context, opts Options) (*Driver, error) {
	if opts.Endpoint == "" {
		return nil, errors.New("the minio driver needs awsCredentials.endpoint")
	}
	return open(ctx, opts, newMinIOClient)
}

// target is Options with the endpoint parsed.
type target struct {
	Options
	// endpoint is nil for Amazon's.
	endpoint  *url.URL
	pathStyle bool
	transport *objects.Transport
}

func (t target) aclFor(attrs objects.Attributes) string {
	if attrs.Public {
		return t.ACL
	}
	return ""
}

func open(ctx context.Context, opts Options, connect func(context.Context, target) (objects.MultipartClient, error)) (*Driver, error) {
	t := target{Options: opts, transport: objects.NewTransport(opts.Settings)}
	t.transport.ErrorsAreXML = true
	store := objects.Store{Transport: t.transport, Endpoint: "Amazon S3", CredentialKeys: credentialKeys, PartBytes: partBytes, ACL: opts.ACL, Seeks: true}
	err := t.transport.Trust(envCABundle, os.Getenv(envCABundle))
	if err != nil {
		return nil, err
	}
	if opts.Endpoint != "" {
		if t.endpoint, err = objects.ParseEndpoint(opts.Endpoint); err != nil {
			return nil, fmt.Errorf("awsCredentials.endpoint %w", err)
		}
		store.Endpoint, t.pathStyle = t.endpoint.String(), !strings.HasSuffix(t.endpoint.Hostname(), ".amazonaws.com")
	}
	t.pathStyle = *cmp.Or(opts.PathStyle, &t.pathStyle)
	for redirected := false; ; redirected = true {
		if store.Client, err = connect(ctx, t); err != nil {
			return nil, err
		}
		driver, err := objects.Open(ctx, store, opts.Settings)
		// Gaia's library found the region by itself, so Gaia's configs often have none.
		refusal, refused := errors.AsType[*objects.StatusError](err)
		if !refused || redirected || refusal.Region == "" || refusal.Region == t.Region {
			return driver, err
		}
		t.Region = refusal.Region
	}
}

func rangeHeader(span drivers.Range) string {
	switch {
	case span.Length > 0:
		return fmt.Sprintf("bytes=%d-%d", span.Offset, span.Offset+span.Length-1)
	case span.Offset > 0:
		return fmt.Sprintf("bytes=%d-", span.Offset)
	}
	return ""
}
