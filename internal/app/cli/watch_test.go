package cli

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"testing"
)

func TestWatchMissesNothingWhileItReconnects(t *testing.T) {
	s := newShell(t)
	connections := make(chan context.CancelFunc)
	s.intercept("/changes/", func(w http.ResponseWriter, r *http.Request) {
		ctx, cut := context.WithCancel(r.Context())
		defer cut()
		connections <- cut
		s.hub.ServeHTTP(w, r.WithContext(ctx))
	})
	printed, output := io.Pipe()
	ctx, interrupt := context.WithCancel(t.Context())
	exited, watcher := make(chan int), s.app(output, output)
	go func() { exited <- watcher.run(ctx, []string{"watch", "in/"}) }()
	lines := bufio.NewScanner(printed)
	prints := func(want ...string) {
		t.Helper()
		for _, line := range want {
			if lines.Scan(); lines.Text() != line {
				t.Errorf("watch prints %q, want %q", lines.Text(), line)
			}
		}
	}

	cut := <-connections
	prints("Watching. Press Ctrl-C to stop.")
	s.store("out", "in/a")
	prints("write  in/a")
	cut()
	lines.Scan()
	s.ok("rm", "in/a")
	<-connections
	prints("delete in/a")
	s.check(printed.Close())
	if interrupt(); <-exited != exitInterrupted {
		t.Error("an interrupted watch has another exit code")
	}
}
