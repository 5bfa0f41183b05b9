package admin

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/hub/internal/reply"
	"github.com/stowhub/stowhub/internal/store/labels"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/s3access"
	"github.com/stowhub/stowhub/internal/web"
)

const (
	bucketsPageSize = 100
	parallelReads   = 16

	gaiaFront, linaFront, s3Front = "gaia", "lina", "s3"
)

// namedBucket is a bucket of the store as its front and the operator know it.
type namedBucket struct {
	Bucket string `json:"bucket"`
	Front  string `json:"front"`
	Name   string `json:"name"`
	Label  string `json:"label,omitempty"`
	Owner  string `json:"owner,omitempty"`

	// record is nil unless it is an S3 bucket that has one.
	record *s3access.Bucket
}

func nameBucket(bucket, label string, record *s3access.Bucket) namedBucket {
	b := namedBucket{Bucket: bucket, Front: gaiaFront, Name: bucket, Label: label, record: record}
	if name, isLiNa := strings.CutPrefix(bucket, drivers.LiNaPrefix); isLiNa {
		b.Front, b.Name = linaFront, name
	} else if strings.HasPrefix(bucket, records.S3Prefix) {
		b.Front = s3Front
	}
	if record != nil {
		b.Name, b.Owner = record.Name, record.Owner
	}
	return b
}

// findBucket leaves out the label.
func (s *Server) findBucket(ctx context.Context, bucket string) (namedBucket, error) {
	if !strings.HasPrefix(bucket, records.S3Prefix) {
		return nameBucket(bucket, "", nil), nil
	}
	all, err := s.opts.S3.Buckets(ctx)
	if at := slices.IndexFunc(all, func(b s3access.Bucket) bool { return b.Storage == bucket }); at >= 0 {
		return nameBucket(bucket, "", &all[at]), err
	}
	return nameBucket(bucket, "", nil), err
}

// allBuckets returns those with files, old versions, a label or an S3 record.
func (s *Server) allBuckets(ctx context.Context) ([]namedBucket, error) {
	labelled, labelsErr := labels.All(ctx, s.opts.Store)
	ofS3, err := s.opts.S3.Buckets(ctx)
	if err = cmp.Or(labelsErr, err); err != nil {
		return nil, err
	}
	found := map[string]namedBucket{}
	for bucket, err := range s.opts.Store.Buckets(ctx) {
		if err != nil {
			return nil, err
		}
		if bucket, _ = records.OwnerOfOld(bucket); records.IsUserBucket(bucket) {
			found[bucket] = nameBucket(bucket, "", nil)
		}
	}
	for bucket, label := range labelled {
		found[bucket] = nameBucket(bucket, label, nil)
	}
	for i, record := range ofS3 {
		found[record.Storage] = nameBucket(record.Storage, labelled[record.Storage], &ofS3[i])
	}
	return slices.Collect(maps.Values(found)), nil
}

// compareBuckets puts bare addresses last, since there may be very many.
func compareBuckets(a, b namedBucket) int {
	isBare := func(b namedBucket) bool { return b.Front == gaiaFront && b.Label == "" }
	switch {
	case isBare(a) && isBare(b):
		return cmp.Compare(a.Bucket, b.Bucket)
	case isBare(a):
		return 1
	case isBare(b):
		return -1
	}
	return cmp.Or(cmp.Compare(strings.ToLower(cmp.Or(a.Label, a.Name)), strings.ToLower(cmp.Or(b.Label, b.Name))), cmp.Compare(a.Bucket, b.Bucket))
}

type sizedBucket struct {
	namedBucket
	drivers.Usage
}

type bucketsReply struct {
	Buckets []sizedBucket `json:"buckets"`
	Total   int           `json:"total"`
	Page    string        `json:"page,omitempty"`
}

func (s *Server) handleListBuckets(w *web.Exchange, r *http.Request) error {
	query := r.URL.Query()
	skipped, err := strconv.Atoi(cmp.Or(query.Get("page"), "0"))
	if err != nil || skipped < 0 {
		return drivers.ErrBadCursor
	}
	found, err := s.allBuckets(r.Context())
	if err != nil {
		return err
	}
	search := strings.ToLower(query.Get("search"))
	found = slices.DeleteFunc(found, func(b namedBucket) bool {
		return !strings.Contains(strings.ToLower(b.Name+"\n"+b.Label+"\n"+b.Owner), search) || (query.Has("bucket") && !slices.Contains(query["bucket"], b.Bucket))
	})
	slices.SortFunc(found, compareBuckets)
	rest := found[min(skipped, len(found)):]
	listing := bucketsReply{Buckets: make([]sizedBucket, min(len(rest), bucketsPageSize)), Total: len(found)}
	if len(rest) > bucketsPageSize {
		listing.Page = strconv.Itoa(skipped + bucketsPageSize)
	}
	group, ctx := errgroup.WithContext(r.Context())
	group.SetLimit(parallelReads)
	for i := range listing.Buckets {
		group.Go(func() error {
			used, err := s.opts.Meter.Used(ctx, rest[i].Bucket)
			listing.Buckets[i] = sizedBucket{rest[i], used}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, listing)
}

type bucketReply struct {
	namedBucket
	// CanKeepVersions is the store's part, and KeepsVersions says that a change can be undone now.
	CanKeepVersions bool `json:"canKeepVersions"`
	KeepsVersions   bool `json:"keepsVersions"`
}

func (s *Server) handleDescribeBucket(w *web.Exchange, r *http.Request, bucket string) error {
	b, findErr := s.findBucket(r.Context(), bucket)
	label, labelErr := labels.Of(r.Context(), s.opts.Store, bucket)
	policy, err := s.opts.Versions.PolicyOf(r.Context(), bucket)
	if b.Label, err = label, cmp.Or(findErr, labelErr, err); err != nil {
		return err
	}
	return reply.JSON(w, http.StatusOK, bucketReply{b, s.opts.Versions.Keeps(), policy.Mode == drivers.VersionsOn})
}

func (s *Server) handleLabel(w *web.Exchange, r *http.Request, bucket string) error {
	asked, err := reply.ReadStrictJSON[struct {
		Label string `json:"label"`
	}](r, maxJSONBodyBytes)
	if err == nil {
		err = labels.Set(r.Context(), s.opts.Store, bucket, strings.TrimSpace(asked.Label))
	}
	if err != nil {
		return err
	}
	return s.handleDescribeBucket(w, r, bucket)
}
