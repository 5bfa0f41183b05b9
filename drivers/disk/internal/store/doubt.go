package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/internal/store/records"
)

// checkDoubt fails the read of a record of access that a loss has left unknown. Nothing is let in
// without that read, whether the record is there or not.
func (s *Store) checkDoubt(path drivers.Path) error {
	switch bucket, guards := records.GuardedBy(path); {
	case !guards || !s.IsClosed(bucket):
		return nil
	case bucket == records.AllOfS3:
		return fmt.Errorf("%w: S3 is closed, since the end of a key or a bucket's settings may be lost; 'stowhub reopen %s' opens it", drivers.ErrUnavailable, bucket)
	default:
		return fmt.Errorf("%w: the bucket %s is closed, since its private marks or revocations may be lost; 'stowhub reopen' opens it", drivers.ErrUnavailable, bucket)
	}
}

// IsClosed reports whether a bucket waits for the operator's decision.
func (s *Store) IsClosed(bucket string) bool {
	doubt := s.History().Doubt
	if doubt == nil {
		return false
	}
	_, reopened := slices.BinarySearch(doubt.Reopened, bucket)
	return !reopened && slices.ContainsFunc(doubt.Spans, func(span journal.PathSpan) bool {
		if folder := drivers.StateBucket + "/" + records.S3Folder; bucket == records.AllOfS3 {
			return span.Holds(folder) || strings.HasPrefix(string(span.From), folder)
		}
		return span.Holds(records.AccountPath(bucket).String()) || span.Holds(records.CutoffPath(bucket).String())
	})
}

// ClosedBuckets returns those of which the store has a trace.
func (s *Store) ClosedBuckets(ctx context.Context) ([]string, error) {
	doubt, closed := s.History().Doubt, map[string]bool{}
	if doubt == nil {
		return nil, nil
	}
	note := func(path drivers.Path) {
		bucket, guards := records.GuardedBy(path)
		if !guards {
			bucket = path.Bucket
		}
		if bucket != "" && (guards || drivers.IsAddress(bucket)) && s.IsClosed(bucket) {
			closed[bucket] = true
		}
	}
	for _, span := range doubt.Spans {
		if path, isOne := span.OnlyPath(); isOne {
			note(index.ParsePath(path))
		}
	}
	err := s.View(ctx, func(x *index.Index) error {
		bucket, err := x.BucketAfter("")
		for ; bucket != ""; bucket, err = x.BucketAfter(bucket) {
			note(drivers.Path{Bucket: bucket})
		}
		if err != nil {
			return err
		}
		return x.List(drivers.StateBucket, "", "\xff", func(path drivers.Path, _ index.Entry) error {
			note(path)
			return nil
		})
	})
	return slices.Sorted(maps.Keys(closed)), err
}

// Reopen ends the doubt about some buckets or, given none, about all.
func (s *Store) Reopen(buckets []string) error {
	if s.Mode != Writable {
		return errReadOnly
	}
	return s.Journal.EditHistory(func(h *journal.History) {
		if h.Doubt == nil || len(buckets) == 0 {
			h.Doubt = nil
			return
		}
		reopened := slices.Concat(h.Doubt.Reopened, buckets)
		slices.Sort(reopened)
		h.Doubt = &journal.Doubt{Spans: h.Doubt.Spans, Reopened: slices.Compact(reopened)}
	})
}
