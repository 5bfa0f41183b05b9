package history

import (
	"context"
	"net/url"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/store/versions"
	"github.com/stowhub/stowhub/internal/tools/bucket"
)

// Keeper is a *versions.Keeper, or the way to that of a running hub.
type Keeper interface {
	List(ctx context.Context, bucket string, q versions.Query) (versions.Page, error)
	RollBack(ctx context.Context, bucket string, r versions.Rollback) (versions.Step, error)
}

// Kept gives any bucket of a Keeper the shape of a hub's client.
type Kept struct {
	Keeper Keeper
	Bucket string
}

// ListVersions implements History.
func (k Kept) ListVersions(ctx context.Context, q client.VersionQuery) (list client.VersionList, err error) {
	for asked := (versions.Query{Name: q.Name, Prefix: q.Prefix, At: q.At, Deleted: q.Deleted}); ; {
		page, err := k.Keeper.List(ctx, k.Bucket, asked)
		for _, version := range page.Versions {
			list.Versions = append(list.Versions, client.Version(version))
		}
		if list.KeepDays, asked.Page = page.KeepDays, page.Next; err != nil || page.Next == "" {
			return list, bucket.AsClientError(err)
		}
	}
}

// Rollback implements History.
func (k Kept) Rollback(ctx context.Context, opts client.RollbackOptions) (done client.RolledBack, err error) {
	for asked := (versions.Rollback{To: opts.To, Name: opts.Name, Prefix: opts.Prefix, Spare: opts.Spare, DryRun: opts.DryRun}); ; {
		step, err := k.Keeper.RollBack(ctx, k.Bucket, asked)
		if asked.Page == "" {
			done.StartedAt = step.StartedAt
		}
		// The changes of a step that failed are only its plan.
		if err != nil {
			return done, bucket.AsClientError(err)
		}
		for _, c := range step.Changes {
			done.Changes = append(done.Changes, client.RollbackChange{Name: c.Name, Action: string(c.Action), Size: c.Size, Error: c.Error})
		}
		if asked.Page = step.Next; step.Next == "" {
			return done, nil
		}
	}
}

type inFolder struct {
	Kept
	keeper *versions.Keeper
	files  bucket.Local
}

func (f inFolder) GetVersion(ctx context.Context, name string, choice client.VersionChoice, span client.Range) (*client.File, error) {
	asked := url.Values{"id": {choice.ID}}
	if choice.ID == "" {
		asked = url.Values{"at": {choice.At.Format(time.RFC3339Nano)}}
	}
	path, err := versions.PathOf(f.Bucket, name)
	if err != nil {
		return nil, bucket.AsClientError(err)
	}
	version, err := f.keeper.Choose(ctx, path, asked)
	if err != nil {
		return nil, bucket.AsClientError(err)
	}
	file, err := f.files.Open(ctx, version.Path, span)
	if err == nil {
		file.Name = version.Name
	}
	return file, err
}
