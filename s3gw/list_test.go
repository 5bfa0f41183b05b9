package s3gw

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/minio/minio-go/v7"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/exclusive"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// lister counts the files that listings return. Without seeks, it also ignores where they should start.
type lister struct {
	drivers.DriverModel
	seeks  bool
	listed *atomic.Int64
}

func (l lister) Unwrap() drivers.DriverModel { return l.DriverModel }

func (l lister) Properties() drivers.Properties {
	return drivers.Properties{KeepsMetadata: true, ListsMetadata: l.seeks, Seeks: l.seeks}
}

func (l lister) List(ctx context.Context, bucket string, opts drivers.ListOptions) (drivers.Page, error) {
	if !l.seeks {
		opts.After = ""
	}
	page, err := l.DriverModel.List(ctx, bucket, opts)
	l.listed.Add(int64(len(page.Files)))
	return page, err
}

func newListingSite(t *testing.T, seeks bool, keys []string) (site, *atomic.Int64) {
	listed := new(atomic.Int64)
	s := newSiteOn(t, Options{}, httptest.NewServer, func(store drivers.DriverModel) drivers.DriverModel {
		return lister{exclusive.Wrap(store), seeks, listed}
	})
	var done sync.WaitGroup
	for _, key := range keys {
		done.Go(func() {
			kit.Must(s.folder.Write(t.Context(), drivers.Path{Bucket: s.storage(), Name: key}, strings.NewReader(""), drivers.WriteOptions{}))
		})
	}
	done.Wait()
	return s, listed
}

func TestNoPageBoundaryLosesOrRepeatsAnEntry(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func(most int) (text string) {
		for range random.IntN(most + 1) {
			text += []string{"a", "b", "/", "+ ", "0", "\U0010FFFF"}[random.IntN(6)]
		}
		return text
	}
	var keys []string
	for range 80 {
		keys = append(keys, drivers.CleanPrefix("k"+word(4)))
	}
	keys = slices.Compact(slices.Sorted(slices.Values(keys)))
	for _, seeks := range []bool{true, false} {
		s, _ := newListingSite(t, seeks, keys)
		for range 40 {
			prefix, delimiter, size := "k"+word(1), []string{"", "/", "/", "a", "+ "}[random.IntN(5)], 1+random.IntN(4)
			var want, got []string
			for _, key := range keys {
				if rest, ok := strings.CutPrefix(key, prefix); ok {
					if before, _, found := strings.Cut(rest, delimiter); found && delimiter != "" {
						key = prefix + before + delimiter
					}
					want = append(want, key)
				}
			}
			want = slices.Compact(want)
			for pages := s3.NewListObjectsV2Paginator(s.SDK(), &s3.ListObjectsV2Input{Bucket: new("own"), Prefix: &prefix, Delimiter: &delimiter, MaxKeys: new(int32(size))}); pages.HasMorePages(); {
				page := kit.Must(pages.NextPage(t.Context()))
				for _, object := range page.Contents {
					got = append(got, *object.Key)
				}
				for _, folder := range page.CommonPrefixes {
					got = append(got, *folder.Prefix)
				}
			}
			kit.Equal(t, fmt.Sprintf("%q", slices.Sorted(slices.Values(got))), fmt.Sprintf("%q", want))

			// minio-go asks for the first version's keys URL-encoded.
			got = nil
			for marker, more := "", true; more; {
				page := kit.Must(minio.Core{Client: s.minio(false)}.ListObjects("own", prefix, marker, delimiter, size))
				for _, object := range page.Contents {
					got = append(got, object.Key)
				}
				for _, folder := range page.CommonPrefixes {
					got = append(got, folder.Prefix)
				}
				marker, more = page.NextMarker, page.IsTruncated
			}
			kit.Equal(t, fmt.Sprintf("%q", slices.Sorted(slices.Values(got))), fmt.Sprintf("%q", want))
		}
	}
}

func TestAFolderViewCostsItsEntriesAndNotItsFiles(t *testing.T) {
	var keys []string
	for i := range 3000 {
		keys = append(keys, fmt.Sprint(i%3, "/", i))
	}
	s, listed := newListingSite(t, true, keys)
	kit.Equal(t, s.OK("GET /own?list-type=2&delimiter=%2F&max-keys=10", "").Element("KeyCount"), "3")
	if listed.Load() > 50 {
		t.Errorf("three folders took %d files from the store", listed.Load())
	}
}
