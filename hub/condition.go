package hub

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/web"
)

// changeTarget translates between the ETags that a writer sees and the store's.
type changeTarget struct {
	store drivers.DriverModel
	path  drivers.Path
	sight auth.Sight
}

// writeCondition follows Gaia, where If-Match: * holds for a missing file too.
func (t changeTarget) writeCondition(r *http.Request) (drivers.Condition, error) {
	c := web.ParseConditions(r.Header, "")
	switch {
	case c.Match != nil && c.NoneMatch != nil:
		return drivers.Condition{}, t.unmet(r.Context(), "send If-Match or If-None-Match, not both; ")
	case c.NoneMatch != nil && (!c.NoneMatch.Wildcard || len(c.NoneMatch.Tags) > 0):
		return drivers.Condition{}, t.unmet(r.Context(), "on a write, If-None-Match must be *; ")
	case c.NoneMatch != nil, !c.LimitChange(), c.Match != nil && c.Match.Wildcard:
		return drivers.Condition{IfAbsent: c.NoneMatch != nil}, nil
	// A blind writer's ETag is not taken for the store's, or it could try guesses at the content.
	case c.Match != nil && !t.sight.IsBlindTo(t.path.Name):
		return drivers.Condition{IfMatch: c.Match.Tags}, nil
	}
	pinned, err := t.pin(r.Context(), c)
	switch {
	case !errors.Is(err, drivers.ErrNotFound):
		return pinned, err
	case c.Match != nil:
		return pinned, &drivers.PreconditionError{}
	}
	return drivers.Condition{IfAbsent: true}, nil
}

// pin checks conditions against the current file, and returns one that holds while that stays.
func (t changeTarget) pin(ctx context.Context, c web.Conditions) (drivers.Condition, error) {
	file, err := t.store.Stat(ctx, t.path)
	if err != nil {
		return drivers.Condition{}, err
	}
	return drivers.Condition{IfMatch: []string{file.ETag}}, c.CheckChange(web.Version{ETag: t.sight.ETag(t.path.Name, file), Modified: file.ModTime})
}

// current returns empty ETags if there is no file.
func (t changeTarget) current(ctx context.Context) (stored, seen string, err error) {
	file, err := t.store.Stat(ctx, t.path)
	if errors.Is(err, drivers.ErrNotFound) {
		return "", "", nil
	}
	return file.ETag, t.sight.ETag(t.path.Name, file), err
}

// unmet is a 412 that carries the current ETag.
func (t changeTarget) unmet(ctx context.Context, reason string) error {
	_, seen, err := t.current(ctx)
	if err != nil {
		return err
	}
	return fmt.Errorf("%s%w", reason, &drivers.PreconditionError{ETag: seen})
}

// explain keeps the store's ETag out of a refusal for one who is blind to it.
func (t changeTarget) explain(ctx context.Context, err error) error {
	if err != nil && t.sight.IsBlindTo(t.path.Name) && errors.As(err, new(*drivers.PreconditionError)) {
		return t.unmet(ctx, "")
	}
	return err
}

// outcome turns what the store said of a write into what the writer may know.
func (t changeTarget) outcome(ctx context.Context, written drivers.FileInfo, err error) (etag string, _ error) {
	if err != nil || !t.sight.IsBlindTo(t.path.Name) {
		return written.ETag, t.explain(ctx, err)
	}
	// An object store tells the time that it gave the file only when it is asked.
	if stored, seen, err := t.current(ctx); err == nil && stored == written.ETag {
		return seen, nil
	}
	return t.sight.ETag(t.path.Name, written), nil
}
