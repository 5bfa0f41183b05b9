package syncer

import (
	"context"
	"errors"
	"sync"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/filter"
	"github.com/stowhub/stowhub/internal/tools/localtree"
	"github.com/stowhub/stowhub/internal/tools/marker"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

func (s *Sync) planRemoteDeletes(ctx context.Context, plan *Plan, tree *localtree.Tree, listed []client.FileInfo, skip *filter.Folder) {
	local, prefix, guarded := index(tree), s.prefix(), false
	relist := sync.OnceValues(func() (map[string]client.FileInfo, error) { return s.listByName(ctx) })
	for _, file := range listed {
		kind, name := marker.Read(file, prefix)
		if kind == marker.Folder {
			name += "/"
		}
		stored := file.Name[len(prefix):]
		switch {
		case local.has(marker.File, stored), local.has(kind, name), local.hides(name):
		case skip.ExcludesName(stored), skip.ExcludesName(name):
		case remove.IsGuarded(file.Name, s.Remote):
			guarded = true
		default:
			plan.Deletes = append(plan.Deletes, s.job(file.Name, Change{Action: Delete, Name: file.Name}, func(ctx context.Context, _ batch.Meter, _ *Change) error {
				return s.deleteAsListed(ctx, file, relist)
			}))
		}
	}
	if guarded {
		s.Warn(remove.Guarded, "kept: "+remove.WhyGuarded)
	}
}

func (s *Sync) listByName(ctx context.Context) (map[string]client.FileInfo, error) {
	files := map[string]client.FileInfo{}
	for file, err := range s.Bucket.List(ctx, client.ListOptions{Prefix: s.prefix(), Stat: true}) {
		if err != nil {
			return nil, err
		}
		files[file.Name] = file
	}
	return files, nil
}

// deleteAsListed spares a file that was saved while the copies ran. A hub with no conditional
// delete is listed again instead, since Gaia's read host gives other ETags than its listing.
func (s *Sync) deleteAsListed(ctx context.Context, file client.FileInfo, relist func() (map[string]client.FileInfo, error)) error {
	err := errors.ErrUnsupported
	if file.ETag != "" {
		err = s.Bucket.DeleteIfMatch(ctx, file.Name, file.ETag)
	}
	if errors.Is(err, errors.ErrUnsupported) {
		files, unlisted := relist()
		now, exists := files[file.Name]
		if !exists {
			return unlisted
		}
		if now.ETag != file.ETag || now.Size != file.Size || !now.ModTime.Equal(file.ModTime) {
			return errChanged
		}
		err = s.Bucket.Delete(ctx, file.Name)
	}
	switch {
	case errors.Is(err, client.ErrNotFound):
		return nil
	case errors.Is(err, client.ErrPrecondition):
		return errChanged
	}
	return err
}
