package backup

import (
	"context"
	"fmt"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/stowhub/stowhub/internal/base/pause"
)

// gatherTime lets a burst of changes share a snapshot.
const gatherTime = time.Second

var retryWaits = pause.Backoff{First: time.Second, Slowest: time.Minute}

// Watch backs a source up whenever it has changed, until ctx ends. It looks when a folder gives notice,
// and after each interval. After a failure it tries again, for ever.
func (r *Repository) Watch(ctx context.Context, source Source, interval time.Duration, observer Observer, done func(Result)) error {
	notices, err := fsnotify.NewWatcher()
	if err != nil {
		return err
	}
	defer notices.Close()
	changed := make(chan struct{}, 1)
	go forward(notices, changed)
	warned, quiet := false, &noteOnce{observer, map[[2]string]bool{}}
	entering := func(dir string) {
		if err := notices.Add(dir); err != nil && !warned {
			warned = true
			observer.Note(dir, "changes here are seen only at each interval: "+err.Error())
		}
	}
	for {
		var result Result
		if err := Retry(ctx, func() (again bool, err error) {
			result, err = r.backup(ctx, source, &walker{observer: quiet, entering: entering}, true)
			return ctx.Err() == nil, err
		}, observer); err != nil {
			return err
		}
		done(result)
		select {
		case <-changed:
			pause.For(ctx, gatherTime)
		case <-time.After(interval):
		case <-ctx.Done():
		}
		select {
		case <-changed:
		default:
		}
	}
}

// noteOnce keeps each scan from repeating what the last one said of a path.
type noteOnce struct {
	Observer
	told map[[2]string]bool
}

func (o *noteOnce) Note(path, text string) {
	if note := [2]string{path, text}; path == "" || !o.told[note] {
		o.told[note] = true
		o.Observer.Note(path, text)
	}
}

// forward leaves one mark for any number of notices. An error means that some were lost.
func forward(notices *fsnotify.Watcher, changed chan<- struct{}) {
	for open := true; open; {
		select {
		case _, open = <-notices.Events:
		case _, open = <-notices.Errors:
		}
		select {
		case changed <- struct{}{}:
		default:
		}
	}
}

// Retry calls try until it succeeds or fails for good, and tells of each wait.
func Retry(ctx context.Context, try func() (again bool, err error), observer Observer) (err error) {
	stopped := retryWaits.Retry(ctx, func(wait time.Duration) pause.Next {
		var again bool
		if again, err = try(); err == nil || !again {
			return pause.Stop
		}
		observer.Note("", fmt.Sprintf("%v; trying again in %s", err, wait))
		return pause.Again
	})
	if !stopped {
		return ctx.Err()
	}
	return err
}
