package cli

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/app/server"
	"github.com/stowhub/stowhub/internal/store/mirror"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/tools/bucket"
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
func (a *app) openBucket(ctx context.Context, opts disk.Options) (bucket.Bucket, error) {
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
		if _, err := versions.Attach(ctx, store, nil); err != nil {
			return nil, err
		}
	}
	return bucket.Local{Store: store, Name: name, Compress: a.store.compress}, nil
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
