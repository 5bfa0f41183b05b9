package backup

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/base/pause"
)

// Backups run beside each other. A sweep, which frees blocks, runs alone.
const backupLock, sweepLock = "backup-", "sweep-"

const (
	renewEvery, lease = time.Minute, 10 * time.Minute
	lockPoll          = 2 * time.Second
	releaseTime       = 5 * time.Second
)

var errLockLost = errors.New("it was held up for so long that its lock ran out; run it again")

// lock is a file on the hub that is written again every minute. Others remove it if it is not.
type lock struct {
	repo *Repository
	name string
	stop func()

	mu   sync.Mutex
	etag string
	// renewedAt is by the wall clock, which goes on while a laptop sleeps.
	renewedAt time.Time
}

// acquire writes its lock and then looks for others, so of two that race, one sees the other.
func (r *Repository) acquire(ctx context.Context, kind string, waiting func()) (*lock, error) {
	var l *lock
	for told := false; ; told = true {
		if l == nil {
			l = &lock{repo: r, name: kind + randomName()}
			if err := l.renew(ctx); err != nil {
				return nil, err
			}
			l.keepRenewing(ctx)
		}
		blocked, err := l.isBlocked(ctx)
		if err == nil && !blocked {
			return l, nil
		}
		// A sweep steps back, and a backup does not, so they never wait for each other.
		if err != nil || kind == sweepLock {
			l.release(ctx)
			l = nil
		}
		if err != nil {
			return nil, err
		}
		if !told {
			waiting()
		}
		if !pause.For(ctx, lockPoll/2+rand.N(lockPoll)) {
			if l != nil {
				l.release(ctx)
			}
			return nil, ctx.Err()
		}
	}
}

func (l *lock) isBlocked(ctx context.Context) (blocked bool, err error) {
	written := map[string]time.Time{}
	if err := l.repo.list(ctx, locksDir, true, func(file client.FileInfo) { written[file.Name] = file.ModTime }); err != nil {
		return false, err
	}
	// Ages are by the hub's clock, since those of two clients may differ.
	now, listed := written[l.name]
	if !listed {
		return false, errLockLost
	}
	for name, at := range written {
		if name == l.name || (strings.HasPrefix(name, backupLock) && strings.HasPrefix(l.name, backupLock)) {
			continue
		}
		if now.Sub(at) < lease {
			blocked = true
		} else if err := l.repo.remove(ctx, locksDir+name); err != nil {
			return false, err
		}
	}
	return blocked, nil
}

// renew fails with errLockLost if the lock has been removed.
func (l *lock) renew(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	begun := time.Now().Round(0)
	stored, err := l.repo.hub.Put(ctx, Folder+locksDir+l.name, strings.NewReader(l.name), client.PutOptions{IfMatch: l.etag})
	if errors.Is(err, client.ErrPrecondition) {
		return errLockLost
	}
	if err == nil {
		l.etag, l.renewedAt = stored.ETag, begun
	}
	return err
}

// checkFresh fails if others may soon take the lock for a dead one.
func (l *lock) checkFresh(ctx context.Context) error {
	l.mu.Lock()
	age := time.Since(l.renewedAt)
	l.mu.Unlock()
	if age < lease/2 {
		return nil
	}
	return l.renew(ctx)
}

func (l *lock) keepRenewing(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for pause.For(ctx, renewEvery) {
			// Whatever depends on the lock checks it first.
			_ = l.renew(ctx)
		}
	})
	l.stop = func() { cancel(); renewing.Wait() }
}

func (l *lock) release(ctx context.Context) {
	l.stop()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTime)
	defer cancel()
	// If this fails, the lock runs out by itself.
	_ = l.repo.remove(ctx, locksDir+l.name)
}
