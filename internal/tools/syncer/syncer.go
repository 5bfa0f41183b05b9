// Package syncer makes a folder of a bucket like a local one, or the reverse, copying only what
// differs. It plans all before it changes anything.
package syncer

import (
	"context"
	"errors"
	"io/fs"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/batch"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/filter"
	"github.com/stowhub/stowhub/internal/tools/localtree"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

// ErrEmptySource reports a source with no files, whose target has some to delete.
var ErrEmptySource = errors.New("the source holds no files, so --delete would empty the target; if that is meant, add --allow-empty")

// errGuarded keeps other backups' config from replacing the one that holds the key to these.
var errGuarded = errors.New("not replaced: it is part of the backups, so sync :" + remove.Guarded + " by name")

var errChanged = errors.New("left as it is: it changed during the sync")

// Action is what a Change does.
type Action string

// The actions. Chmod makes a local file executable.
const (
	Upload   Action = "upload"
	Download Action = "download"
	Chmod    Action = "chmod"
	Delete   Action = "delete"
)

// Change is one step, on a name of the bucket or a local path.
type Change struct {
	Action Action `json:"action"`
	Name   string `json:"name,omitempty"`
	Path   string `json:"path,omitempty"`
	Size   int64  `json:"size"`
	DryRun bool   `json:"dryRun,omitempty"`
}

// Job makes one change.
type Job = batch.Job[Change]

// Plan is what a sync would do. Run each list only if every job of those before it has succeeded.
type Plan struct {
	// Copies also has a failing job for each file that could not be listed or compared.
	Copies, Deletes []Job
	// Folders are those to delete, which must run one at a time.
	Folders   []Job
	Unchanged int
	// Newer are the files that Copies replace with older ones.
	Newer []string

	retimes []func()
}

// SetTimes gives the local files that have the right content their source's time. It only spares
// the next sync from reading them, so a failure does not matter.
func (p *Plan) SetTimes() {
	for _, set := range p.retimes {
		set()
	}
}

// Sync plans one run between a local folder and a remote one.
type Sync struct {
	Bucket        bucket.Bucket
	Local, Remote string
	Rules         filter.Rules
	// Delete removes what the source lacks. AllowEmpty lets that be everything.
	Delete, AllowEmpty bool
	// Checksum compares contents even where sizes and times agree.
	Checksum bool
	// KeepNewer leaves alone a file that is newer than the source's.
	KeepNewer bool
	// DryRun gives jobs that only report.
	DryRun   bool
	Parallel int
	// IsKeyFile picks out the private key, which is never uploaded, replaced or deleted.
	IsKeyFile func(fs.FileInfo) bool
	Warn      func(name, warning string)
}

func (s *Sync) prefix() string { return bucket.FolderPrefix(s.Remote) }

// survey lists both sides at once. A local folder that is not there counts as empty.
func (s *Sync) survey(ctx context.Context, skip *filter.Folder, hasLocal bool) (tree *localtree.Tree, listed []client.FileInfo, err error) {
	tree = &localtree.Tree{Root: s.Local}
	both, ctx := errgroup.WithContext(ctx)
	both.Go(func() (err error) {
		listed, err = bucket.ListAll(ctx, s.Bucket, client.ListOptions{Prefix: s.prefix(), Stat: true})
		return err
	})
	if hasLocal {
		both.Go(func() (err error) {
			tree, err = localtree.Scan(ctx, s.Local, skip)
			return err
		})
	}
	err = both.Wait()
	return tree, listed, err
}

func newPlan(tree *localtree.Tree) *Plan {
	plan := new(Plan)
	for _, unread := range tree.Unread {
		plan.fail(unread.Path, unread.Err)
	}
	return plan
}

func (p *Plan) fail(name string, err error) {
	p.Copies = append(p.Copies, batch.Failed[Change](name, err))
}

// job calls run, which may correct the change, unless this is a dry run.
func (s *Sync) job(name string, change Change, run func(context.Context, batch.Meter, *Change) error) Job {
	change.Size, change.DryRun = max(change.Size, 0), s.DryRun
	return Job{Name: name, Size: change.Size, Run: func(ctx context.Context, meter batch.Meter) (_ Change, err error) {
		if !s.DryRun {
			err = run(ctx, meter, &change)
		}
		return change, err
	}}
}

// mayReplace notes, or keeps, a target that is known to be newer than its source.
func (s *Sync) mayReplace(plan *Plan, name string, source, target time.Time) bool {
	switch {
	case source.IsZero() || !target.After(source):
	case s.KeepNewer:
		s.Warn(name, "kept: it is newer than the source's")
		return false
	default:
		plan.Newer = append(plan.Newer, name)
	}
	return true
}
