package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"
)

// watchdog cancels a request that has waited too long for the network. Time spent waiting for the
// caller, to supply or to take bytes, does not count.
type watchdog struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	limit  time.Duration
}

func startWatchdog(ctx context.Context, limit time.Duration) *watchdog {
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(limit, func() {
		cancel(fmt.Errorf("%w: no data moved for %s", ErrUnavailable, limit))
	})
	return &watchdog{ctx: ctx, cancel: cancel, timer: timer, limit: limit}
}

func (w *watchdog) pause()  { w.timer.Stop() }
func (w *watchdog) resume() { w.timer.Reset(w.limit) }

func (w *watchdog) close() {
	w.pause()
	w.cancel(nil)
}

// explain turns a transport's error into the reason that the request ended.
func (w *watchdog) explain(err error) error {
	if cause := context.Cause(w.ctx); cause != nil {
		return cause
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

type watchedUpload struct {
	source io.Reader
	watch  *watchdog
}

func (u *watchedUpload) Read(p []byte) (int, error) {
	u.watch.pause()
	defer u.watch.resume()
	n, err := u.source.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		// The fault is the caller's, and must not read as an outage of the hub.
		u.watch.cancel(fmt.Errorf("reading the content to upload: %w", err))
	}
	return n, err
}

type watchedDownload struct {
	body  io.ReadCloser
	watch *watchdog
}

func (d *watchedDownload) Read(p []byte) (int, error) {
	d.watch.resume()
	defer d.watch.pause()
	n, err := d.body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = d.watch.explain(err)
	}
	return n, err
}

func (d *watchedDownload) Close() error {
	defer d.watch.close()
	return d.body.Close()
}
