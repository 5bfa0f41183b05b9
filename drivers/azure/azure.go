// Package azure is the DriverModel for Azure Blob Storage. A file is the block blob
// "{bucket}/{name}", unescaped, as a Gaia hub has it. docs/operate/cloud.md has the details.
package azure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/internal/objects"
)

const (
	maxSegments = 254
	// maxBlobBytes is the most that one Put Blob takes.
	maxBlobBytes = 5000 << 20
)

// Driver is an open container.
type Driver = objects.Driver

// Settings name the container, and hold what every object store shares.
type Settings = objects.Settings

// Options configure a Driver. With neither a key nor a connection string, credentials come from
// azidentity's default chain.
type Options struct {
	Settings
	AccountName, AccountKey string
	ConnectionString        string
	// Endpoint is the account's URL. The default is https://{AccountName}.blob.core.windows.net.
	Endpoint string
}

// Open opens a container.
func Open(ctx context.Context, opts Options) (*Driver, error) {
	transport := objects.NewTransport(opts.Settings)
	transport.ErrorsAreXML = true
	clientOpts := &container.ClientOptions{ClientOptions: azcore.ClientOptions{Transport: transport.Client(), Retry: policy.RetryOptions{MaxRetries: -1}}}
	api, credentialKeys, err := connect(opts, clientOpts)
	if err != nil {
		return nil, err
	}
	// A connection string may put a signature in the query.
	address, _, _ := strings.Cut(api.URL(), "?")
	anonymous, err := container.NewClientWithNoCredential(address, clientOpts)
	if err != nil {
		return nil, err
	}
	return objects.Open(ctx, objects.Store{
		Client: client{api, anonymous}, Transport: transport, CheckName: checkName, ListsMetadata: true,
		Endpoint: strings.TrimSuffix(address, "/"+opts.Bucket), CredentialKeys: credentialKeys,
		// A blob goes in one request. Staged blocks cannot be taken back, and another hub's write
		// of the same name would drop them.
		PartBytes: maxBlobBytes,
	}, opts.Settings)
}

// connect also returns the settings that its credentials come from. The library's errors may
// quote a secret, so they are not passed on.
func connect(opts Options, clientOpts *container.ClientOptions) (api *container.Client, credentialKeys string, err error) {
	if opts.ConnectionString != "" {
		if api, err = container.NewClientFromConnectionString(opts.ConnectionString, opts.Bucket, clientOpts); err != nil {
			err = errors.New("azCredentials.connectionString needs AccountName with AccountKey in base64, or BlobEndpoint with SharedAccessSignature")
		}
		return api, "azCredentials.connectionString", err
	}
	if opts.AccountName == "" && (opts.Endpoint == "" || opts.AccountKey != "") {
		return nil, "", errors.New("the azure driver needs azCredentials.accountName or connectionString")
	}
	endpoint, err := objects.ParseEndpoint(cmp.Or(opts.Endpoint, opts.AccountName+".blob.core.windows.net"))
	if err != nil {
		return nil, "", fmt.Errorf("azCredentials.endpoint %w", err)
	}
	address := endpoint.JoinPath(opts.Bucket).String()
	if opts.AccountKey != "" {
		key, err := container.NewSharedKeyCredential(opts.AccountName, opts.AccountKey)
		if err != nil {
			return nil, "", errors.New("azCredentials.accountKey is not base64")
		}
		api, err = container.NewClientWithSharedKeyCredential(address, key, clientOpts)
		return api, "azCredentials.accountName and accountKey", err
	}
	if endpoint.Scheme != "https" {
		return nil, "", errors.New("an Azure identity needs an https:// endpoint; over http://, set azCredentials.accountKey")
	}
	chain, err := azidentity.NewDefaultAzureCredential(nil)
	if err != nil {
		return nil, "", err
	}
	api, err = container.NewClient(address, identity{chain}, clientOpts)
	return api, "the Azure identity and its role, or azCredentials.accountKey", err
}

// identity marks a failure to get a token as one of credentials.
type identity struct{ azcore.TokenCredential }

func (i identity) GetToken(ctx context.Context, opts policy.TokenRequestOptions) (azcore.AccessToken, error) {
	token, err := i.TokenCredential.GetToken(ctx, opts)
	if err != nil {
		err = fmt.Errorf("%w: %s", objects.ErrNoCredentials, strings.Join(strings.Fields(err.Error()), " "))
	}
	return token, err
}

// checkName refuses what Azure would alter or reject. An altered name could reach another file.
func checkName(name string) error {
	problem := ""
	switch {
	case strings.Contains(name, `\`):
		problem = "a backslash"
	case strings.Count(name, "/") >= maxSegments:
		problem = fmt.Sprint("over ", maxSegments-1, " segments")
	case strings.ContainsFunc(name, func(r rune) bool { return unicode.In(r, unicode.Co, unicode.Noncharacter_Code_Point) }):
		problem = "a private-use character or a noncharacter"
	case strings.Contains(name+"/", "./"):
		problem = "a segment that ends in a dot"
	default:
		return nil
	}
	return fmt.Errorf("%w: this hub's store cannot hold a name with %s", drivers.ErrBadPath, problem)
}
