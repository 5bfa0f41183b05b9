package cli

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/store/s3import"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

const s3Scheme = "s3://"

// s3Import is a migration from a bucket of another S3 server.
type s3Import struct {
	endpoint, name, owner string
	record                s3access.Bucket
}

func (i *s3Import) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&i.endpoint, "from-endpoint", "", "the `URL` of the server that has s3://BUCKET (default $AWS_ENDPOINT_URL, else Amazon's)")
	cmd.Flags().StringVar(&i.name, "as", "", "the `NAME` of the S3 bucket at the target (default: the same)")
	cmd.Flags().StringVar(&i.owner, "owner", "", "the S3 `USER` who owns it there (default: the only one)")
}

func (i *s3Import) open(ctx context.Context, from string, target *config.Config) (transfer.Source, error) {
	source := strings.TrimSuffix(strings.TrimPrefix(from, s3Scheme), "/")
	i.record = s3access.NewBucket(cmp.Or(i.name, source), cmp.Or(i.owner, soleS3User(target)))
	switch {
	case source == "" || strings.Contains(source, "/"):
		return nil, usagef("s3://BUCKET names a whole bucket, with no prefix")
	case i.record.Owner == "":
		return nil, usagef("the target has several S3 users; name one with --owner")
	}
	if err := cmp.Or(s3access.CheckBucketName(i.record.Name), s3access.CheckUserName(i.record.Owner)); err != nil {
		return nil, usagef("%w; --as and --owner choose them", err)
	}
	return s3import.Open(ctx, source, i.endpoint, i.record.Storage)
}

// prepare makes the bucket, private, unless its owner has it already.
func (i *s3Import) prepare(ctx context.Context, target drivers.DriverModel, dryRun bool) error {
	registry := s3access.New(target, 0)
	if !dryRun {
		_, err := registry.CreateBucket(ctx, i.record)
		return err
	}
	found, err := registry.Bucket(ctx, i.record.Name)
	if errors.Is(err, s3access.ErrNoBucket) {
		return nil
	}
	if err == nil && found.Owner != i.record.Owner {
		err = s3access.ErrTaken
	}
	return err
}
