package versions

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/stowhub/stowhub/drivers"
)

// parallelChanges lets the changes of a rollback share their syncs.
const parallelChanges = 64

// Rollback asks for one step of putting files back as they were.
type Rollback struct {
	To time.Time `json:"to"`
	// Name is the one file to put back. Without it, Prefix says which.
	Name   string `json:"name,omitempty"`
	Prefix string `json:"prefix,omitempty"`
	// Spare is a prefix under which missing files come back, and none is replaced or deleted.
	Spare  string `json:"spare,omitempty"`
	DryRun bool   `json:"dryRun,omitempty"`
	Page   string `json:"page,omitempty"`
}

// Action is what a rollback does with one name.
type Action string

// The actions.
const (
	// Undelete brings back a file that is gone, and Revert one that has been replaced.
	Undelete Action = "undelete"
	Revert   Action = "revert"
	// Delete removes a file that did not exist then.
	Delete Action = "delete"
	// Unknown leaves a file that was stored since, if nothing tells what it replaced.
	Unknown Action = "unknown"
)

// Change is one name's part in a rollback.
type Change struct {
	Name   string `json:"name"`
	Action Action `json:"action"`
	// Size is that of the file that comes back, or else of the one that goes.
	Size int64 `json:"size"`
	// Error says why the change could not be made.
	Error string `json:"error,omitempty"`
}

// Step is the outcome of a Rollback.
type Step struct {
	Changes []Change `json:"changes"`
	Next    string   `json:"page,omitempty"`
	// StartedAt comes before every change of the step, so a rollback to it undoes them.
	StartedAt time.Time `json:"startedAt"`
}

func (t timeline) action() Action {
	switch {
	case t.then != nil && t.now == nil:
		return Undelete
	case t.then != nil && (t.now.ETag != t.then.ETag || t.now.ContentType != t.then.ContentType || t.now.Metadata != t.then.Metadata):
		return Revert
	case t.then != nil, t.now == nil:
		return ""
	case t.hasGap:
		return Unknown
	}
	return Delete
}

func (k *Keeper) checkRollback(ctx context.Context, bucket string, r Rollback) error {
	policy, err := k.PolicyOf(ctx, bucket)
	status, statusErr := k.StatusOf(ctx, bucket)
	switch err = cmp.Or(statusErr, err); {
	case err != nil:
		return err
	case r.To.IsZero() || r.To.After(time.Now()):
		return fmt.Errorf("%w: to must be a time in the past; the hub's clock says %s", ErrInvalid, time.Now().UTC().Format(time.RFC3339))
	case r.Name != "" && r.Prefix != "":
		return fmt.Errorf("%w: give a name or a prefix, not both", ErrInvalid)
	case policy.Mode != drivers.VersionsOn:
		return fmt.Errorf("%w: the bucket keeps no versions now, so a rollback could not be undone; the operator turns them on with versions.keepDays", ErrInvalid)
	case status.S3 == "" && time.Since(r.To) > policy.KeepFor:
		return fmt.Errorf("%w: versions are kept for %g days, so the earliest time is %s", ErrInvalid, status.KeepDays, time.Now().Add(-policy.KeepFor).UTC().Format(time.RFC3339))
	}
	return nil
}

// RollBack makes its changes through the store's wrappers, each only if its file is still as it was
// seen. What they replace is kept like any other version.
func (k *Keeper) RollBack(ctx context.Context, bucket string, r Rollback) (Step, error) {
	step := Step{Changes: []Change{}, StartedAt: time.Now().UTC()}
	after, err := decodeCursor(r.Page)
	if err = cmp.Or(k.checkRollback(ctx, bucket, r), err); err != nil {
		return step, err
	}
	var planned []timeline
	seen := 0
	for t, err := range k.timelines(ctx, bucket, drivers.CleanPrefix(cmp.Or(r.Name, r.Prefix)), after, r.To) {
		if err != nil {
			return step, err
		}
		if r.Name != "" && t.name != drivers.CleanPrefix(r.Name) {
			break
		}
		if t.then != nil {
			t.then.Metadata = withStricterACL(t.then.Metadata, t.last.Metadata)
		}
		if action := t.action(); action == Undelete || (action != "" && (r.Spare == "" || !strings.HasPrefix(t.name, r.Spare))) {
			planned, step.Changes = append(planned, t), append(step.Changes, Change{Name: t.name, Action: action, Size: cmp.Or(t.then, t.now).Size})
		}
		if seen++; seen == PageSize {
			step.Next = encodeCursor(t.name)
			break
		}
	}
	if r.DryRun {
		return step, nil
	}
	// Deletes come first, to make room in the quota.
	for _, actions := range [][]Action{{Delete}, {Revert, Undelete}} {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(parallelChanges)
		for i, t := range planned {
			if slices.Contains(actions, step.Changes[i].Action) {
				group.Go(func() error { return step.Changes[i].note(k.putBack(ctx, bucket, t)) })
			}
		}
		if err := group.Wait(); err != nil {
			return step, err
		}
	}
	return step, nil
}

// note keeps a failure that concerns this one file, and returns any other.
func (c *Change) note(err error) error {
	switch {
	case errors.Is(err, drivers.ErrPermanent), errors.Is(err, errUnshared), errors.As(err, new(*drivers.QuotaError)):
		c.Error = err.Error()
	case errors.As(err, new(*drivers.PreconditionError)), errors.Is(err, drivers.ErrNotFound), errors.Is(err, drivers.ErrBusy):
		c.Error = "it has changed meanwhile"
	default:
		return err
	}
	return nil
}

func (k *Keeper) putBack(ctx context.Context, bucket string, t timeline) error {
	path, unchanged := drivers.Path{Bucket: bucket, Name: t.name}, drivers.Condition{IfAbsent: true}
	if t.now != nil {
		unchanged = drivers.Condition{IfMatch: []string{t.now.ETag}}
	}
	if t.then == nil {
		return drivers.Remove(ctx, k.store, path, drivers.RemoveOptions{Condition: unchanged, Waits: true})
	}
	_, err := k.store.Write(ctx, path, unshared{}, drivers.WriteOptions{
		ContentType: t.then.ContentType, Metadata: t.then.Metadata, SizeHint: t.then.Size, Condition: unchanged, Waits: true,
		Sources: []drivers.Source{{Path: t.then.Path, ETag: t.then.ETag}},
	})
	return err
}

// A store that keeps versions reads a copy's body only if it cannot share the source's content.
var errUnshared = errors.New("its old version has expired meanwhile, or is damaged")

type unshared struct{}

func (unshared) Read([]byte) (int, error) { return 0, errUnshared }
