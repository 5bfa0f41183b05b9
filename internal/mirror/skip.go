package mirror

import (
	"context"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/records"
	"github.com/stowhub/stowhub/internal/transfer"
)

// step brings one file of the mirror up to date.
type step func(context.Context, drivers.Path) error

type skipped struct {
	path drivers.Path
	do   step
}

// doOrSkip keeps one file that cannot be sent from holding up all others.
func (l *link) doOrSkip(ctx context.Context, path drivers.Path, do step) error {
	try := func() error { return ignoring(do(ctx, path), errSurvivor) }
	err := try()
	// Without a record of access, the files after it could be open to the wrong people.
	if !records.Guards(path) {
		err = l.copier.Insist(ctx, err, try)
	}
	if err == nil || ctx.Err() != nil || errors.Is(err, errUnpaired) {
		return err
	}
	unfit := errors.Is(err, drivers.ErrBadPath) || errors.Is(err, drivers.ErrBadType) || errors.Is(err, drivers.ErrTooLarge)
	refused := errors.As(err, new(transfer.RefusedError))
	if errors.Is(err, errSecretStays) || (!unfit && !refused && !errors.As(err, new(transfer.SourceError))) {
		return fmt.Errorf("%s: %w", path, err)
	}
	l.log.Error("a file cannot be mirrored", "path", path.String(), "error", err)
	l.update(func(s *Status) {
		if s.Skipped, s.LastSkipped = s.Skipped+1, path.String()+": "+err.Error(); !unfit && len(l.toRetry) < batchChanges {
			l.toRetry = append(l.toRetry, skipped{path, do})
		}
	})
	return nil
}

// retrySkipped deletes nothing that the first try might not have.
func (l *link) retrySkipped(ctx context.Context) error {
	var files []skipped
	l.update(func(*Status) { files, l.toRetry = l.toRetry, nil })
	for _, file := range files {
		if err := l.doOrSkip(ctx, file.path, file.do); err != nil {
			return err
		}
		l.update(func(s *Status) { s.forgetSkips(1) })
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
	err := l.store.Purge(ctx, path)
	if !errors.Is(err, drivers.ErrUnavailable) {
		return err
	}
	page, listErr := l.store.List(ctx, path.Bucket, drivers.ListOptions{Prefix: path.Name, Limit: 1})
	if listErr == nil && ((len(page.Files) == 0 && page.Next == "") || (len(page.Files) == 1 && page.Files[0].Name > path.Name)) {
		return nil
	}
	// Its mark may be about to go.
	if marked, _, markErr := auth.IsPrivate(ctx, l.store, path); isSecret || marked || markErr != nil {
		return fmt.Errorf("%w: %w", errSecretStays, err)
	}
	return err
}
