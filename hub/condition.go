package hub

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
)

// writeTarget translates between the ETags that a writer sees and the store's.
type writeTarget struct {
	store drivers.DriverModel
	path  drivers.Path
	sight auth.Sight
}

func (t writeTarget) condition(r *http.Request) (drivers.Condition, error) {
	match, noneMatch := parseETags(r.Header, "If-Match"), parseETags(r.Header, "If-None-Match")
	switch {
	case match != nil && noneMatch != nil:
		return drivers.Condition{}, t.unmet(r.Context(), "send If-Match or If-None-Match, not both; ")
	case noneMatch != nil && (!noneMatch.wildcard || len(noneMatch.tags) > 0):
		return drivers.Condition{}, t.unmet(r.Context(), "on a write, If-None-Match must be *; ")
	case match == nil || match.wildcard:
		return drivers.Condition{IfAbsent: noneMatch != nil}, nil
	case !t.sight.IsBlindTo(t.path.Name):
		return drivers.Condition{IfMatch: match.tags}, nil
	}
	// The store's own ETag is not taken, or a writer could try guesses at the content.
	stored, seen, err := t.current(r.Context())
	if err == nil {
		err = drivers.Condition{IfMatch: match.tags}.Check(seen, seen != "")
	}
	return drivers.Condition{IfMatch: []string{stored}}, err
}

// current returns empty ETags if there is no file.
func (t writeTarget) current(ctx context.Context) (stored, seen string, err error) {
	file, err := t.store.Stat(ctx, t.path)
	if errors.Is(err, drivers.ErrNotFound) {
		return "", "", nil
	}
	return file.ETag, t.sight.ETag(t.path.Name, file), err
}

// unmet is a 412 that carries the current ETag.
func (t writeTarget) unmet(ctx context.Context, reason string) error {
	_, seen, err := t.current(ctx)
	if err != nil {
		return err
	}
	return fmt.Errorf("%s%w", reason, &drivers.PreconditionError{ETag: seen})
}

// outcome turns what the store said of a write into what the writer may know.
func (t writeTarget) outcome(ctx context.Context, written drivers.FileInfo, err error) (etag string, _ error) {
	switch {
	case !t.sight.IsBlindTo(t.path.Name):
		return written.ETag, err
	case errors.As(err, new(*drivers.PreconditionError)):
		return "", t.unmet(ctx, "")
	case err != nil:
		return "", err
	}
	// An object store tells the time that it gave the file only when it is asked.
	if stored, seen, err := t.current(ctx); err == nil && stored == written.ETag {
		return seen, nil
	}
	return t.sight.ETag(t.path.Name, written), nil
}
