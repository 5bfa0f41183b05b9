package versions

import (
	"context"
	"iter"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Counter is a backend that knows the size of each bucket.
type Counter interface {
	Buckets(context.Context) iter.Seq2[string, error]
	Usage(ctx context.Context, bucket string) (drivers.Usage, error)
}

// Total counts the old versions and delete markers of all buckets.
func Total(ctx context.Context, store Counter) (total drivers.Usage, err error) {
	for bucket, err := range store.Buckets(ctx) {
		var old drivers.Usage
		if _, isOld := records.OwnerOfOld(bucket); isOld && err == nil {
			old, err = store.Usage(ctx, bucket)
		}
		if total = total.Plus(old); err != nil {
			return total, err
		}
	}
	return total, nil
}
