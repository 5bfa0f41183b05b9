package usage

import (
	"context"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
)

// leaveRoomForParts narrows a write's quota, which a bucket shares with the parts of its uploads.
// It returns the bytes that the other of the two holds. Parts count as no files.
func (m *Meter) leaveRoomForParts(ctx context.Context, bucket string, opts *drivers.WriteOptions) (held int64, err error) {
	other, isParts := records.OwnerOfParts(bucket)
	if isParts {
		opts.Quota.Files = 0
	}
	if opts.Quota.Bytes == 0 || !m.countsParts {
		return 0, nil
	}
	if !isParts {
		other = records.PartsBucket(bucket)
	}
	if drivers.CheckBucket(other) != nil {
		return 0, nil
	}
	used, err := m.current(ctx, other)
	// The parts that become an object are about to go.
	if held = used.Bytes; len(opts.Sources) > 0 && opts.Sources[0].Path.Bucket == other {
		held = max(held-opts.SizeHint, 0)
	}
	// A quota of 0 would be none.
	held = min(held, opts.Quota.Bytes-1)
	opts.Quota.Bytes -= held
	return held, err
}

func (m *Meter) current(ctx context.Context, bucket string) (drivers.Usage, error) {
	if m.tally != nil {
		return m.tally.usage(ctx, bucket, false, false)
	}
	return m.folder.Usage(ctx, bucket)
}
