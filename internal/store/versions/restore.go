package versions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/s3meta"
)

// Restore makes one version the current file again. Unlike a rollback it takes any version that is
// still there, however long ago it began. It replaces a file only if that is then kept.
func (k *Keeper) Restore(ctx context.Context, path drivers.Path, id string) error {
	then, err := k.Choose(ctx, path, url.Values{"id": {id}})
	policy, policyErr := k.PolicyOf(ctx, path.Bucket)
	if err = cmp.Or(err, policyErr); err != nil || then.IsCurrent() {
		return err
	}
	t := timeline{name: path.Name, then: &then}
	switch file, err := k.store.Stat(ctx, path); {
	case errors.Is(err, drivers.ErrNotFound):
	case err != nil:
		return err
	case policy.Mode != drivers.VersionsOn:
		return fmt.Errorf("%w: the bucket keeps no versions now, so the current file would be lost", ErrInvalid)
	default:
		t.now = new(entryOf(path.Bucket, file))
	}
	for e, err := range k.History(ctx, path, "") {
		if err != nil {
			return err
		}
		if !e.Version.IsMarker {
			then.Metadata = withStricterACL(then.Metadata, e.Metadata)
			break
		}
	}
	if err = k.putBack(ctx, path.Bucket, t); errors.Is(err, errUnshared) {
		return fmt.Errorf("%w: %w", drivers.ErrNotFound, errUnshared)
	}
	return err
}

// withStricterACL keeps a restore or a rollback from opening an object that has been closed since.
// Having no ACL lies between the two that there are, since the bucket's then counts.
func withStricterACL(then, now drivers.Metadata) drivers.Metadata {
	values := then.Values()
	switch acl := now.Get(s3meta.ACL); {
	case acl == "private":
		values[s3meta.ACL] = acl
	case acl == "" && values[s3meta.ACL] == "public-read":
		delete(values, s3meta.ACL)
	default:
		return then
	}
	return drivers.NewMetadata(values)
}
