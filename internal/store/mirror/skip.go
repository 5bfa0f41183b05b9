package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"golang.org/x/text/unicode/norm"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
)

// step brings one file of the mirror up to date.
type step func(context.Context, drivers.Path) error

// maxRemembered bounds the skipped files that are known by name. The rest wait for a rescan.
const maxRemembered = 10_000

// doOrSkip keeps one file that cannot be sent from holding up all others.
func (l *link) doOrSkip(ctx context.Context, path drivers.Path, do step) error {
	try := func() error { return do(ctx, path) }
	err := try()
	// Without a record of access, the files after it could be open to the wrong people.
	if !records.Guards(path) {
		err = l.copier.Insist(ctx, err, try)
	}
	if err == nil {
		l.update(func(s *Status) {
			if _, wasSkipped := l.skipped[path]; wasSkipped {
				delete(l.skipped, path)
				s.forgetSkips(1)
			}
		})
	}
	if err = ignoring(err, errSurvivor); err == nil || ctx.Err() != nil || errors.Is(err, errUnpaired) {
		return err
	}
	unfit := errors.Is(err, drivers.ErrBadPath) || errors.Is(err, drivers.ErrBadType) || errors.Is(err, drivers.ErrTooLarge)
	refused := errors.As(err, new(transfer.RefusedError))
	if errors.Is(err, errSecretStays) || (!unfit && !refused && !errors.As(err, new(transfer.SourceError))) {
		return fmt.Errorf("%s: %w", path, err)
	}
	l.log.Error("a file cannot be mirrored", "path", path.String(), "error", err)
	l.update(func(s *Status) {
		_, known := l.skipped[path]
		if s.LastSkipped = path.String() + ": " + err.Error(); !known {
			s.Skipped++
		}
		if known || len(l.skipped) < maxRemembered {
			l.skipped[path] = do
		}
	})
	return nil
}

// retrySkipped deletes nothing that the last try might not have.
func (l *link) retrySkipped(ctx context.Context) error {
	var files map[drivers.Path]step
	l.update(func(*Status) { files = maps.Clone(l.skipped) })
	for path, do := range files {
		if err := l.doOrSkip(ctx, path, do); err != nil {
			return err
		}
	}
	return nil
}

// forgetSkips takes files off the count once they have been tried again, and counted anew if need be.
func (s *Status) forgetSkips(count int64) {
	if s.Skipped -= count; s.Skipped == 0 {
		s.LastSkipped = ""
	}
}

var errSecretStays = errors.New("it is private, and cannot be deleted from the mirror")

// remove deletes a file of the mirror. A store may refuse the very name, and then never had the file.
func (l *link) remove(ctx context.Context, path drivers.Path, isSecret bool) error {
	if shared, err := l.isAnothersCopy(ctx, path); shared || err != nil {
		return err
	}
	err := l.store.Purge(ctx, path)
	if !errors.Is(err, drivers.ErrUnavailable) && !errors.Is(err, drivers.ErrBadPath) {
		return err
	}
	page, listErr := l.store.List(ctx, path.Bucket, drivers.ListOptions{Prefix: path.Name, Limit: 1})
	if errors.Is(listErr, drivers.ErrBadPath) || listErr == nil && ((len(page.Files) == 0 && page.Next == "") || (len(page.Files) == 1 && page.Files[0].Name > path.Name)) {
		return nil
	}
	// Its mark may be about to go.
	if marked, _, markErr := auth.IsPrivate(ctx, l.store, path); isSecret || marked || markErr != nil {
		return fmt.Errorf("%w: %w", errSecretStays, err)
	}
	return err
}

// isAnothersCopy reports whether the mirror takes path for another spelling, which the primary has too.
func (l *link) isAnothersCopy(ctx context.Context, path drivers.Path) (bool, error) {
	twin := drivers.Path{Bucket: path.Bucket, Name: norm.NFC.String(path.Name)}
	if twin == path || !drivers.PropertiesOf(l.store).NormalizesNames {
		return false, nil
	}
	_, err := l.primary.Stat(ctx, twin)
	return err == nil, ignoring(err, drivers.ErrNotFound)
}
