package exclusive

import (
	"context"
	"io"
	"sync"

	"github.com/stowhub/stowhub/drivers"
)

// turns orders the changes that wait. Each has its turn only while the backend commits it.
type turns struct {
	mu sync.Mutex
	// taken holds for each path a channel that is closed when its turn ends.
	taken map[drivers.Path]chan struct{}
}

func (t *turns) take(ctx context.Context, path drivers.Path) error {
	for {
		t.mu.Lock()
		ended, taken := t.taken[path]
		if !taken {
			t.taken[path] = make(chan struct{})
		}
		t.mu.Unlock()
		if !taken {
			return nil
		}
		select {
		case <-ended:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (t *turns) end(path drivers.Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	close(t.taken[path])
	delete(t.taken, path)
}

// waitingBody takes its path's turn at its end.
type waitingBody struct {
	io.Reader
	ctx     context.Context
	turns   *turns
	path    drivers.Path
	hasTurn bool
}

func (b *waitingBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if err == io.EOF && !b.hasTurn {
		if err := b.turns.take(b.ctx, b.path); err != nil {
			return n, err
		}
		b.hasTurn = true
	}
	return n, err
}

func (b *waitingBody) end() {
	if b.hasTurn {
		b.turns.end(b.path)
	}
}
