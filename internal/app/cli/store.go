package cli

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/base/etags"
	"github.com/stowhub/stowhub/internal/base/mediatype"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/linagw"
)

// storeFlags choose a data folder in place of a hub.
type storeFlags struct {
	dir, bucket, keyFile string
	compress, lost       bool
	opened               io.Closer
}

func (a *app) addStoreFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.store.dir, "store", "", "work on the data folder `DIR`, with no hub")
	cmd.Flags().StringVar(&a.store.bucket, "bucket", "", "with --store: the LiNa bucket `NAME` (default \"default\")")
	cmd.Flags().StringVar(&a.address, "address", "", "with --store: use the bucket of this `ADDRESS`")
	cmd.Flags().BoolVar(&a.store.lost, "lost", false, "with --store: use the contents that were set aside for want of a name")
	addEncryptionKeyFlag(cmd, &a.store.keyFile)
	checkFirst(cmd, func() error {
		if a.store.lost && (a.store.dir == "" || a.store.bucket+a.address+a.keyFile != "") {
			return usagef("--lost needs --store, and excludes --bucket, --address and --key")
		}
		if err := refuseEmpty(cmd, "store", "bucket", "address"); err != nil {
			return err
		}
		if a.store.dir == "" && a.store.keyFile != "" {
			return usagef("--encryption-key needs --store; a hub has its own")
		}
		if a.store.dir == "" && (a.store.bucket != "" || a.store.compress) {
			return usagef("--bucket and --compress need --store; a hub compresses by itself")
		}
		return nil
	})
}

// What a command needs of a data folder.
var (
	toRead   = disk.Options{ReadOnly: true}
	toDelete = disk.Options{MustExist: true}
	toWrite  = disk.Options{}
)

var errMirrorFolder = errors.New("the folder is a mirror, which only its hub may change; starting a hub on it ends that")

// openBucket returns the key's bucket on the hub or, with --store, a bucket of the data folder.
func (a *app) openBucket(ctx context.Context, opts disk.Options) (bucket, error) {
	if a.store.dir == "" {
		if a.address != "" {
			return nil, usagef("--address needs --store; on a hub the key decides the address")
		}
		return a.connect()
	}
	if a.hubURL != "" {
		return nil, usagef("--store and --hub exclude each other")
	}
	name, err := a.localBucketName()
	if err != nil {
		return nil, err
	}
	opts.Logger = a.warnings()
	store, err := server.OpenFolder(a.folderAt(a.store.dir, a.store.keyFile), opts)
	if err != nil {
		return nil, err
	}
	if a.store.opened = store; !opts.ReadOnly && !a.store.lost {
		if isMirror, err := mirror.IsMirror(ctx, store); isMirror || err != nil {
			return nil, cmp.Or(err, errMirrorFolder)
		}
	}
	return localBucket{store, name, a.store.compress}, nil
}

// localBucketName ignores the key's variable, which is set for the sake of a hub.
func (a *app) localBucketName() (string, error) {
	switch {
	case a.address != "" && a.store.bucket != "", a.keyFile != "" && a.address+a.store.bucket != "":
		return "", usagef("--bucket, --address and --key each name the bucket: give one")
	case a.store.lost:
		return disk.LostBucket, nil
	case a.keyFile != "":
		key, err := a.loadKey()
		if err != nil {
			return "", err
		}
		return key.Address(), nil
	case a.address != "":
		if err := auth.CheckAddress(a.address); err != nil {
			return "", usagef("--address: %w", err)
		}
		return a.address, nil
	}
	name, err := linagw.TopLevelName(a.store.bucket)
	if err != nil {
		return "", usagef("--bucket: %w", err)
	}
	return name, nil
}

// localBucket gives a bucket of a driver the shape, and the errors, of a hub's client.
type localBucket struct {
	store    drivers.DriverModel
	name     string
	compress bool
}

func (b localBucket) Address() string { return b.name }

// Info states no size limit.
func (b localBucket) Info(context.Context) (client.HubInfo, error) { return client.HubInfo{}, nil }

func (b localBucket) Put(ctx context.Context, name string, content io.Reader, opts client.PutOptions) (client.Stored, error) {
	path, err := drivers.NewPath(b.name, name)
	if err != nil {
		return client.Stored{}, asClientError(err)
	}
	write := drivers.WriteOptions{
		ContentType: cmp.Or(opts.ContentType, mediatype.Default),
		Condition:   drivers.Condition{IfAbsent: opts.IfAbsent},
		Permanent:   opts.Permanent,
		Compress:    b.compress,
		Reencode:    b.compress,
	}
	if opts.IfMatch != "" {
		write.Condition.IfMatch = []string{strings.Trim(opts.IfMatch, `"`)}
	}
	info, err := b.store.Write(ctx, path, content, write)
	return client.Stored{ETag: asClientInfo(info).ETag, Permanent: info.Permanent}, asClientError(err)
}

func (b localBucket) Get(ctx context.Context, address, name string, span client.Range) (*client.File, error) {
	path, err := drivers.NewPath(address, name)
	if err != nil {
		return nil, asClientError(err)
	}
	file, err := b.store.Read(ctx, path, drivers.Range(span))
	if err != nil {
		return nil, asClientError(err)
	}
	return &client.File{FileInfo: asClientInfo(file.FileInfo), Body: file.Body}, nil
}

func (b localBucket) List(ctx context.Context, opts client.ListOptions) iter.Seq2[client.FileInfo, error] {
	return func(yield func(client.FileInfo, error) bool) {
		for file, err := range drivers.Files(ctx, b.store, b.name, opts.Prefix) {
			if !yield(asClientInfo(file), err) {
				return
			}
		}
	}
}

func (b localBucket) Delete(ctx context.Context, name string) error {
	path, err := drivers.NewPath(b.name, name)
	if err == nil {
		err = b.store.Delete(ctx, path)
	}
	return asClientError(err)
}

func asClientInfo(info drivers.FileInfo) client.FileInfo {
	return client.FileInfo{Name: info.Name, Size: info.Size, ContentType: info.ContentType, ETag: etags.Quote(info.ETag), ModTime: info.ModTime.UTC(), Permanent: info.Permanent}
}

// kindError keeps an error's text and gives it the kind that decides the exit code.
type kindError struct {
	error
	kind error
}

func (e kindError) Unwrap() error { return e.kind }

func asClientError(err error) error {
	switch {
	case errors.Is(err, drivers.ErrNotFound):
		return kindError{err, client.ErrNotFound}
	case errors.Is(err, drivers.ErrBadPath):
		return kindError{err, client.ErrBadName}
	case errors.Is(err, drivers.ErrPermanent):
		return kindError{err, client.ErrDenied}
	case errors.Is(err, drivers.ErrFull):
		return kindError{err, client.ErrFull}
	case errors.As(err, new(*drivers.PreconditionError)):
		return kindError{err, client.ErrPrecondition}
	}
	return err
}
