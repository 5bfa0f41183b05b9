// Package history reads a bucket as it was, and puts it back so, alike for a key's owner on a hub and
// for the operator of a store.
package history

import (
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// History is one bucket's: a *client.Client or a Kept.
type History interface {
	ListVersions(context.Context, client.VersionQuery) (client.VersionList, error)
	Rollback(context.Context, client.RollbackOptions) (client.RolledBack, error)
}

// Reader is a History that can also open a version.
type Reader interface {
	History
	GetVersion(ctx context.Context, name string, choice client.VersionChoice, span client.Range) (*client.File, error)
}

// Of returns the history of a bucket on a hub or in a data folder.
func Of(ctx context.Context, b bucket.Bucket) (Reader, error) {
	switch b := b.(type) {
	case Reader:
		return b, nil
	case bucket.Local:
		keeper, err := versions.Attach(ctx, b.Store, nil)
		return inFolder{Kept{keeper, b.Name}, keeper, b}, err
	}
	return nil, fmt.Errorf("%w: this bucket has no versions", errors.ErrUnsupported)
}
