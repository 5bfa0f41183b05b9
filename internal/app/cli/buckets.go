package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// nameOtherBuckets helps a user who has opened an empty bucket of a data folder.
func (a *app) nameOtherBuckets(ctx context.Context, opened bucket.Bucket) {
	local, isLocal := opened.(bucket.Local)
	if !isLocal {
		return
	}
	if isEmpty, err := local.IsEmpty(ctx); err != nil || !isEmpty {
		return
	}
	others, err := local.Others(ctx)
	if err != nil {
		return
	}
	if len(others) == 0 {
		a.out.warn("", "this bucket is empty, and the data folder has no other")
		return
	}
	const mostBuckets = 50
	for i, name := range others {
		others[i] = flagForBucket(name)
	}
	if len(others) > mostBuckets {
		others = append(others[:mostBuckets], fmt.Sprintf("and %d more", len(others)-mostBuckets))
	}
	a.out.warn("", "this bucket is empty; the data folder has files in: "+strings.Join(others, ", "))
}

func flagForBucket(name string) string {
	if lina, isLiNa := strings.CutPrefix(name, drivers.LiNaPrefix); isLiNa {
		return "--bucket " + lina
	}
	if name == disk.LostBucket {
		return "--lost"
	}
	return "--address " + name
}
